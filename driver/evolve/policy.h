// All that differs between the presets, and between the kinds of problem.
#pragma once

#include "driver/problem/problem.h"

enum { PRESET_QUICK, PRESET_THESIS, PRESET_COUNT };
enum { DESIGN_SOLVER, DESIGN_CYCLE };
enum { MAX_WORKING_GRIDS = 3 };

typedef struct {
  // The defaults of the settings of these names.
  int steps, steps_in_3d, initial, population, generations, generalise, polish;
  bool searches_few_levels; // it leaves the small ones to the problem's own cycle
  bool keeps_generations;   // also beside another limit

  // Working grids, in unknowns.
  double smallest_grid, largest_grid;
  double grid_shares[MAX_WORKING_GRIDS - 1]; // of the time, after which each is left
  bool leaves_overfitted_grid;

  // Evolution.
  bool overlaps_generations;
  bool is_guided; // see Grammar; it also starts from the classical cycles
  double crossover_rate;
  double window;     // above this time to solution, over the best, the Pareto front is of no interest
  double timing_bar; // above this one no pipeline is timed
  bool has_families; // cycles with the same steps on the finest level share their chances
  bool guards_smooth_error;

  // What a solve is like.
  bool has_short_solves; // their counts carry over to finer grids, and the target grid is soon run
  double limit_growth;   // the most that the iterations grow with a level
  double usual_growth;   // and what to plan for
  double proof_solves;   // what a run on the target grid costs, in solves
  int least_limit;       // of iterations; a rival of full multigrid may need many light ones

  // The finals.
  int evolved_finalists, classical_finalists, last_proofs;
  double least_finer_gain;   // on the baseline, one level finer
  double random_error_ratio; // the most that an iteration may lose to the baseline's from a random error
  double finals_solves;      // the time to leave for them, in solves on the target grid
} Policy;

const Policy *policy_for(int preset, int design, const Problem *problem);
