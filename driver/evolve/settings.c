// The two presets: what each setting is unless the user gives it.
#include "driver/evolve/search.h"

enum { PUBLISHED_LEVELS = 5 };

// Down to the first level with a 64th of the unknowns. Deeper levels cost next to nothing, and weights that
// are fitted to them on a small grid do not carry over. A preconditioner's own cycle is too weak to lean on.
static int preset_depth(int preset, const Problem *problem) {
  if (preset == PRESET_THESIS || !problem_is_stationary(problem) || problem->dimensions == 1)
    return PUBLISHED_LEVELS;
  return 1 + 6 / problem->dimensions;
}

static Settings preset_settings(int preset, const Problem *problem) {
  bool is_cheap = problem_is_stationary(problem);
  if (preset == PRESET_THESIS && is_cheap)
    return (Settings){.steps = 60, .initial = 2048, .population = 256, .generations = 250};
  if (preset == PRESET_THESIS)
    return (Settings){.steps = 60, .initial = 1024, .population = 128, .generations = 150, .generalise = 50};
  if (is_cheap)
    return (Settings){.steps = problem->dimensions == 3 ? 48 : 64,
                      .initial = 96,
                      .population = 48,
                      .generations = 60,
                      .generalise = 20,
                      .polish = 6};
  return (Settings){
      .steps = 64, .initial = 32, .population = 32, .generations = 90, .generalise = 36, .polish = 2};
}

static void default_to(int *setting, int value) {
  if (*setting == NOT_GIVEN) *setting = value;
}

bool settings_resolve(Settings *settings, const Problem *problem, bool has_other_limit, Grammar *grammar,
                      Text *error) {
  int levels = grid_levels(problem->target);
  default_to(&settings->preset, PRESET_QUICK);
  Settings preset = preset_settings(settings->preset, problem);
  default_to(&settings->cost, COST_MEASURED);
  default_to(&settings->method, METHOD_NSGA2);
  default_to(&settings->depth, (int)fmin(levels, preset_depth(settings->preset, problem)));
  default_to(&settings->steps, preset.steps);
  default_to(&settings->population, preset.population);
  default_to(&settings->initial,
             (int)fmin((double)settings->population * preset.initial / preset.population, MAX_POPULATION));
  default_to(&settings->offspring, settings->population);
  default_to(&settings->generalise, preset.generalise);
  int polish = (settings->offspring * preset.polish + preset.population - 1) / preset.population;
  default_to(&settings->polish, settings->method == METHOD_RANDOM ? 0 : polish);
  if (!has_other_limit || settings->preset == PRESET_THESIS)
    default_to(&settings->generations, preset.generations);
  if (settings->seed == NOT_GIVEN) settings->seed = 1;

  *grammar = (Grammar){
      .levels = settings->depth, .max_steps = settings->steps, .is_guided = settings->preset == PRESET_QUICK};
  if (settings->depth > levels)
    text_printf(error, "--depth is %d, but levels %d:%d are only %d", settings->depth,
                problem->target.coarsest, problem->target.finest, levels);
  else if (settings->steps < grammar_least_steps(grammar))
    text_printf(error, "--steps is %d, but a cycle over %d levels has at least %d", settings->steps,
                settings->depth, grammar_least_steps(grammar));
  else
    return grammar_choose_smoothers(grammar, problem, settings->smoothers, error);
  return false;
}
