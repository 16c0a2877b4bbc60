// The meaning of a .settings file: it names the program's files. Its other entries steer ExaStencils' own
// output and build, and only matter here as values of `$name$`.
#include "lang/source/load.h"

#include <limits.h>
#include <string.h>
#include <unistd.h>

enum { MAX_SUBSTITUTIONS = 100 };

static const char *value_of(const Loader *loader, const char *name, Suggestion *suggestion) {
  for (int i = loader->settings.count - 1; i >= 0; i--) {
    const Setting *setting = &loader->settings.items[i].setting;
    if (strcmp(setting->name, name) == 0) return setting->text;
    if (suggestion) suggestion_consider(suggestion, setting->name);
  }
  for (int i = loader->tree.knowledge.count - 1; i >= 0; i--)
    if (strcmp(loader->tree.knowledge.items[i].name, name) == 0) return loader->tree.knowledge.items[i].text;
  return NULL;
}

// Replaces each `$name$`, also in what it is replaced by. Returns NULL after reporting an error.
static const char *substitute(const Loader *loader, const char *text, Location at) {
  for (int round = 0; round < MAX_SUBSTITUTIONS && strlen(text) < PATH_MAX; round++) {
    const char *open = strchr(text, '$');
    const char *close = open ? strchr(open + 1, '$') : NULL;
    if (!close) return text;
    Suggestion suggestion = {.wanted = arena_strndup(loader->arena, open + 1, (size_t)(close - open - 1))};
    const char *value = value_of(loader, suggestion.wanted, &suggestion);
    if (!value) {
      report_error(loader->diagnostics, at, "nothing sets '%s', which $%s$ asks for%s", suggestion.wanted,
                   suggestion.wanted, suggestion_text(&suggestion));
      return NULL;
    }
    text = arena_printf(loader->arena, "%.*s%s%s", (int)(open - text), text, value, close + 1);
  }
  report_error(loader->diagnostics, at, "substituting $names$ here does not end, or gives too long a path");
  return NULL;
}

// ExaStencils counts basePathPrefix from the working folder, which is usually the one above the settings
// file. Trying that folder and the file's own as well lets a program run from anywhere.
static const char *locate(const Loader *loader, const char *prefix, const char *name, Location at) {
  Arena *arena = loader->arena;
  const char *folder = folder_of(arena, at.file->name);
  const char *beside = name[0] == '/' ? name : arena_printf(arena, "%s%s", folder, name);
  const char *prefixed =
      arena_printf(arena, "%s%s%s", prefix, *prefix && prefix[strlen(prefix) - 1] != '/' ? "/" : "", name);
  const char *places[] = {*prefix ? prefixed : beside, arena_printf(arena, "%s%s", folder, prefixed),
                          arena_printf(arena, "%s../%s", folder, prefixed), beside, prefixed};
  for (int i = 0; i < COUNT_OF(places); i++)
    if (access(places[i], F_OK) == 0) return places[i];
  return places[0];
}

static void load_named_program(Loader *loader, const Setting *value, int layer) {
  const char *prefix = value_of(loader, "basePathPrefix", NULL);
  prefix = substitute(loader, prefix ? prefix : "", value->at);
  const char *name = substitute(loader, value->text, value->at);
  if (!prefix || !name || !*name) return;
  if (layer == 1)
    report_error(loader->diagnostics, value->at, "layer 1 ('l1file') is not supported");
  else
    load_file(loader, (SourceInput){locate(loader, prefix, name, value->at), NULL}, FILE_PROGRAM, layer,
              value->at);
}

void load_named_programs(Loader *loader) {
  static const char *const keys[] = {"l1file", "l2file", "l3file", "l4file"};
  for (int layer = 1; layer <= COUNT_OF(keys); layer++) {
    SettingList files = {0};
    for (int i = 0; i < loader->settings.count; i++) {
      const SettingLine *line = &loader->settings.items[i];
      if (strcmp(line->setting.name, keys[layer - 1]) != 0) continue;
      if (!line->is_appended) files.count = 0;
      for (int j = 0; j < line->values.count; j++) PUSH(loader->arena, files, line->values.items[j]);
    }
    for (int i = 0; i < files.count && i <= MAX_SOURCE_FILES && !diagnostics_are_full(loader->diagnostics);
         i++)
      load_named_program(loader, &files.items[i], layer);
  }
}
