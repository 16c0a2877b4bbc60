// Chooses the target. LLVM's C API cannot say what a named processor supports, so a small probe is compiled
// for it and its instructions are looked at. The processor then gets exactly the instruction sets of a
// standard level, which a shared object can check for, and only its tuning from the name.
#include "compiler/llvm/target.h"

#include <llvm-c/Core.h>
#include <llvm-c/IRReader.h>
#include <llvm-c/Support.h>
#include <llvm-c/Target.h>
#include <llvm/Config/llvm-config.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define X86_LEVEL_2 "+sse3,+ssse3,+sse4.1,+sse4.2,+popcnt"
#define X86_LEVEL_3 X86_LEVEL_2 ",+avx,+avx2,+fma,+bmi,+bmi2"
#define X86_LEVEL_4 X86_LEVEL_3 ",+avx512f,+avx512dq,+avx512vl,+avx512bw"
#define ARM_NEON "+neon"
#define ARM_SVE ARM_NEON ",+sve"
#define ARM_SVE2 ARM_SVE ",+sve2"

static const char probe_source[] =
    "declare <8 x double> @llvm.fmuladd.v8f64(<8 x double>, <8 x double>, <8 x double>)\n"
    "define void @probe(ptr %a, ptr %b, ptr %c) \"min-legal-vector-width\"=\"512\" {\n"
    "  %x = load <8 x double>, ptr %a\n"
    "  %y = call <8 x double> @llvm.fmuladd.v8f64(<8 x double> %x, <8 x double> %x, <8 x double> %x)\n"
    "  store <8 x double> %y, ptr %a\n"
    "  %i = load <8 x i64>, ptr %b\n"
    "  %j = load <8 x i64>, ptr %c\n"
    "  %product = mul <8 x i64> %i, %j\n"
    "  store <8 x i64> %product, ptr %b\n"
    "  %less = icmp slt <8 x i64> %i, %j\n"
    "  %mask = sext <8 x i1> %less to <8 x i64>\n"
    "  store <8 x i64> %mask, ptr %c\n"
    "  ret void\n"
    "}\n";

static void initialise_llvm(void) {
  static bool is_done;
  if (is_done) return;
  is_done = true;
  LLVMInitializeX86TargetInfo();
  LLVMInitializeX86Target();
  LLVMInitializeX86TargetMC();
  LLVMInitializeX86AsmPrinter();
  LLVMInitializeAArch64TargetInfo();
  LLVMInitializeAArch64Target();
  LLVMInitializeAArch64TargetMC();
  LLVMInitializeAArch64AsmPrinter();
  // Kernels already address everything from one counter; reducing their strength only costs time.
  LLVMParseCommandLineOptions(2, (const char *[]){"mgc", "-disable-lsr"}, NULL);
}

static const char *take_message(Arena *arena, char *message) {
  const char *copy = arena_strdup(arena, message);
  LLVMDisposeMessage(message);
  return copy;
}

static bool lists_feature(const char *features, const char *feature) {
  size_t length = strlen(feature);
  for (const char *at = strstr(features, feature); at; at = strstr(at + 1, feature))
    if (at > features && at[-1] == '+' && (at[length] == ',' || at[length] == '\0')) return true;
  return false;
}

bool target_has_feature(const Target *target, const char *feature) {
  return lists_feature(target->features, feature);
}

LLVMTargetMachineRef target_create_machine(const Target *target) {
  return LLVMCreateTargetMachine(target->llvm, target->triple, target->cpu, target->features,
                                 LLVMCodeGenLevelLess, LLVMRelocPIC, LLVMCodeModelSmall);
}

char *target_compile(LLVMTargetMachineRef machine, LLVMModuleRef module, LLVMCodeGenFileType type,
                     Text *out) {
  char *message = NULL;
  LLVMMemoryBufferRef buffer = NULL;
  if (LLVMTargetMachineEmitToMemoryBuffer(machine, module, type, &message, &buffer)) return message;
  text_append_bytes(out, LLVMGetBufferStart(buffer), LLVMGetBufferSize(buffer));
  LLVMDisposeMemoryBuffer(buffer);
  return NULL;
}

// LLVM tells of an unknown name only by a warning on stderr.
static bool is_known_processor(const Target *target) {
  int capture = memfd_create("llvm", MFD_CLOEXEC), saved = dup(STDERR_FILENO);
  bool is_known = strcmp(target->cpu, "help") != 0;
  if (is_known && capture >= 0 && saved >= 0) {
    fflush(stderr);
    dup2(capture, STDERR_FILENO);
    LLVMDisposeTargetMachine(target_create_machine(target));
    dup2(saved, STDERR_FILENO);
    is_known = lseek(capture, 0, SEEK_END) == 0;
  }
  if (capture >= 0) close(capture);
  if (saved >= 0) close(saved);
  return is_known;
}

static LLVMModuleRef parse_probe(LLVMContextRef context) {
  LLVMModuleRef module = NULL;
  LLVMMemoryBufferRef source =
      LLVMCreateMemoryBufferWithMemoryRangeCopy(probe_source, strlen(probe_source), "probe");
#if LLVM_VERSION_MAJOR < 22
  LLVMParseIRInContext(context, source, &module, NULL);
#else
  LLVMParseIRInContext2(context, source, &module, NULL);
  LLVMDisposeMemoryBuffer(source);
#endif
  return module;
}

static const char *x86_level_of(const char *assembly) {
  const char *compare = strstr(assembly, "pcmpgtq");
  bool compares_wide = compare && strncmp(compare + strcspn(compare, "%"), "%ymm", 4) == 0;
  if (strstr(assembly, "vpmovm2q")) return X86_LEVEL_4;
  if ((compares_wide || strstr(assembly, "%zmm")) && strstr(assembly, "vfmadd")) return X86_LEVEL_3;
  if (strstr(assembly, "vpcmpgtq")) return X86_LEVEL_2 ",+avx";
  return compare ? X86_LEVEL_2 : "+sse2";
}

// Neon cannot multiply 64-bit lanes. SVE can, under a predicate, and SVE2 without one.
static const char *arm_level_of(const char *assembly) {
  const char *product = strstr(assembly, "\tmul\tz");
  if (!product) return ARM_NEON;
  return memchr(product, '/', strcspn(product, "\n")) ? ARM_SVE : ARM_SVE2;
}

static const char *probe_features(Target target, bool is_x86) {
  target.features = is_x86 ? "+64bit,+sse2" : ARM_NEON;
  LLVMContextRef context = LLVMContextCreate();
  LLVMModuleRef module = parse_probe(context);
  LLVMTargetMachineRef machine = target_create_machine(&target);

  Text assembly = {0};
  LLVMDisposeMessage(target_compile(machine, module, LLVMAssemblyFile, &assembly));
  const char *features = is_x86 ? x86_level_of(text_string(&assembly)) : arm_level_of(text_string(&assembly));

  text_free(&assembly);
  LLVMDisposeTargetMachine(machine);
  LLVMDisposeModule(module);
  LLVMContextDispose(context);
  return features;
}

static bool host_has_all(Arena *arena, const char *host, const char *features) {
  for (const char *at = strchr(features, '+'); at; at = strchr(at + 1, '+'))
    if (!lists_feature(host, arena_strndup(arena, at + 1, strcspn(at + 1, ",")))) return false;
  return true;
}

static bool choose_width(const BackendOptions *options, Target *target, Diagnostics *diagnostics) {
  int widest = target_has_feature(target, "avx512f") ? 512 : target_has_feature(target, "avx") ? 256 : 128;
  int bits = options->vector_bits ? options->vector_bits : widest;
  target->lanes = bits / 64;
  target->has_mask_registers = target_has_feature(target, "avx512vl");
  if ((bits == 128 || bits == 256 || bits == 512) && bits <= widest) return true;
  report_error(diagnostics, (Location){0},
               "the vectors of '%s' have at most %d bits; choose 128, 256 or 512 within that, not %d",
               target->tuning, widest, bits);
  return false;
}

// LLVM's spelling of what the user wrote. An architecture alone means Linux on it.
static const char *complete_triple(Arena *arena, const char *given) {
  const char *system = given + strcspn(given, "-");
  const char *architecture = arena_strndup(arena, given, (size_t)(system - given));
  if (strcmp(architecture, "arm64") == 0) architecture = "aarch64";
  if (strcmp(architecture, "amd64") == 0) architecture = "x86_64";

  const char *whole = arena_printf(arena, "%s%s", architecture, *system ? system : "-linux-gnu");
  return take_message(arena, LLVMNormalizeTargetTriple(whole));
}

static bool find_architecture(Target *target) {
  bool is_ours = strncmp(target->triple, "x86_64-", 7) == 0 || strncmp(target->triple, "aarch64-", 8) == 0;
  bool has_short_pointers = strstr(target->triple, "x32") || strstr(target->triple, "ilp32");
  char *message = NULL;
  bool is_found =
      is_ours && !has_short_pointers && !LLVMGetTargetFromTriple(target->triple, &target->llvm, &message);
  LLVMDisposeMessage(message);
  return is_found;
}

static void choose_this_processor(Arena *arena, const char *features, bool is_x86, Target *target) {
  target->cpu = target->tuning = take_message(arena, LLVMGetHostCPUName());
  target->features = features;
  target->runs_here = true;
  if (is_x86) return;

  // The name of an Arm processor implies more than the system reports, or has switched on.
  target->cpu = "generic";
  target->features = lists_feature(features, "sve2")  ? ARM_SVE2
                     : lists_feature(features, "sve") ? ARM_SVE
                                                      : ARM_NEON;
}

bool target_choose(Arena *arena, const BackendOptions *options, Target *target, Diagnostics *diagnostics) {
  initialise_llvm();
  const char *host = take_message(arena, LLVMGetDefaultTargetTriple());
  *target =
      (Target){.triple = options->triple ? complete_triple(arena, options->triple) : host, .features = ""};
  if (!find_architecture(target)) {
    report_error(diagnostics, (Location){0},
                 "cannot compile for '%s': the architectures are x86_64 and aarch64, with 64-bit pointers",
                 options->triple ? options->triple : host);
    return false;
  }

  bool is_x86 = strncmp(target->triple, "x86_64-", 7) == 0,
       is_host = strncmp(target->triple, host, strcspn(host, "-") + 1) == 0;
  const char *host_features = take_message(arena, LLVMGetHostCPUFeatures());
  if (is_host &&
      (!options->cpu || strcmp(options->cpu, "native") == 0 || strcmp(options->cpu, "host") == 0)) {
    choose_this_processor(arena, host_features, is_x86, target);
    return choose_width(options, target, diagnostics);
  }

  const char *baseline = is_x86 ? "x86-64" : "generic";
  target->cpu = target->tuning = options->cpu ? arena_strdup(arena, options->cpu) : baseline;
  if (!is_known_processor(target)) {
    report_error(diagnostics, (Location){0}, "unknown processor '%s' for %s; names are LLVM's, such as %s",
                 target->cpu, is_x86 ? "x86_64" : "aarch64",
                 is_x86 ? "x86-64-v3, haswell, skylake-avx512 or znver4"
                        : "generic, neoverse-v2 or apple-m1");
    return false;
  }
  target->features = probe_features(*target, is_x86);
  target->cpu = baseline;
  target->runs_here = is_host && host_has_all(arena, host_features, target->features);
  return choose_width(options, target, diagnostics);
}
