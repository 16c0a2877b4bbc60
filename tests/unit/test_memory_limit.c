// The memory that control groups leave, on made-up copies of /proc and /sys in a temporary folder.
#include "runtime/support/file.h"
#include "runtime/support/memory_limit.h"

#include <ftw.h>
#include <setjmp.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#define V1_MOUNT "35 31 0:32 / /sys/fs/cgroup/memory rw shared:9 - cgroup cgroup rw,memory\n"
#define V2_MOUNT "41 31 0:38 / /sys/fs/cgroup rw,relatime - cgroup2 cgroup2 rw,nsdelegate\n"
#define V1 "sys/fs/cgroup/memory"
#define V2 "sys/fs/cgroup"

enum { MACHINE_BYTES = 1024000 };

static char root[64];

static void put(const char *name, const char *contents) {
  Text path = {0}, error = {0};
  text_printf(&path, "%s/%s", root, name);
  char *slash = strrchr(path.data, '/');
  *slash = '\0';
  assert_true(directory_create(path.data, &error));
  *slash = '/';
  assert_true(file_write(path.data, contents, strlen(contents), &error));
  text_free(&path);
}

static int make_machine(void **state) {
  (void)state;
  snprintf(root, sizeof root, "/tmp/mgforge-XXXXXX");
  assert_non_null(mkdtemp(root));
  put("proc/meminfo", "MemTotal: 4000 kB\nMemAvailable: 1000 kB\nSwapFree: 0 kB\n");
  return 0;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place) {
  (void)status, (void)kind, (void)place;
  return remove(path);
}

static int remove_machine(void **state) {
  (void)state;
  return nftw(root, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
}

#define ASSERT_LEFT(bytes) assert_int_equal((int64_t)memory_available_below(root), bytes)

static void the_tightest_ancestor_counts_in_version_2(void **state) {
  (void)state;
  put("proc/self/mountinfo", "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n" V2_MOUNT);
  put("proc/self/cgroup", "0::/slurm/job:7/task\n");
  put(V2 "/slurm/job:7/task/memory.max", "max\n");
  put(V2 "/slurm/other/memory.max", "1\n");
  ASSERT_LEFT(MACHINE_BYTES);

  put(V2 "/slurm/job:7/memory.max", "9000\n");
  ASSERT_LEFT(9000);
  put(V2 "/slurm/job:7/memory.current", "5000\n");
  put(V2 "/slurm/job:7/memory.stat", "anon 2000\nfile 3000\ninactive_file 700\nactive_file 300\n");
  ASSERT_LEFT(5000);
  put(V2 "/slurm/memory.high", "4000\n");
  ASSERT_LEFT(4000);
  put(V2 "/slurm/memory.current", "4100\n");
  ASSERT_LEFT(0);
}

static void the_tightest_ancestor_counts_in_version_1(void **state) {
  (void)state;
  put("proc/self/mountinfo", "34 31 0:31 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n" V1_MOUNT);
  put("proc/self/cgroup", "5:cpu:/other\n4:blkio,memory:/job/task\n0::/\n");
  put(V1 "/job/task/memory.limit_in_bytes", "9223372036854771712\n");
  put(V1 "/other/memory.limit_in_bytes", "1\n");
  ASSERT_LEFT(MACHINE_BYTES);

  put(V1 "/job/memory.limit_in_bytes", "9000\n");
  put(V1 "/job/memory.usage_in_bytes", "5000\n");
  put(V1 "/job/memory.stat", "inactive_file 1\ntotal_inactive_file 700\ntotal_active_file 300\n");
  ASSERT_LEFT(5000);
  put(V1 "/job/memory.use_hierarchy", "0\n");
  ASSERT_LEFT(MACHINE_BYTES);
  put(V1 "/job/task/memory.stat", "hierarchical_memory_limit 3000\n");
  ASSERT_LEFT(3000);
}

static void swap_counts_as_far_as_the_group_may_use_it(void **state) {
  (void)state;
  put("proc/meminfo", "MemAvailable: 1000 kB\nSwapFree: 1 kB\n");
  put("proc/self/mountinfo", V1_MOUNT V2_MOUNT);
  put("proc/self/cgroup", "0::/job\n");
  put(V2 "/job/memory.max", "9000\n");
  ASSERT_LEFT(10024);
  put(V2 "/job/memory.swap.max", "100\n");
  ASSERT_LEFT(9100);

  put("proc/self/cgroup", "4:memory:/job\n");
  put(V1 "/job/memory.limit_in_bytes", "9000\n");
  put(V1 "/job/memory.memsw.limit_in_bytes", "9500\n");
  ASSERT_LEFT(9500);
  put(V1 "/job/memory.swappiness", "0\n");
  ASSERT_LEFT(9000);
}

static void a_container_mounts_a_part_of_the_tree_anywhere(void **state) {
  (void)state;
  put("proc/self/mountinfo", "40 31 0:38 /pod/1 /wrong rw - cgroup2 none rw\n"
                             "41 31 0:38 /pod/12 /my\\040groups rw - cgroup2 none rw\n");
  put("proc/self/cgroup", "0::/pod/12/inner\n");
  put("wrong/memory.max", "1\n");
  put("memory.max", "1\n");
  put("my groups/memory.max", "9000\n");
  ASSERT_LEFT(9000);
  put("my groups/inner/memory.max", "8000\n");
  ASSERT_LEFT(8000);
}

static void missing_and_broken_files_are_passed_over(void **state) {
  (void)state;
  ASSERT_LEFT(MACHINE_BYTES);
  put("proc/self/cgroup", "\nnonsense\n1:memory\n0::/");
  put(V2 "/memory.max", "9000\n");
  ASSERT_LEFT(9000);
  put("proc/self/mountinfo", "\n - \n - cgroup2\n1 2 3 / - cgroup2 x\n1 2 3 \\7 \\ - cgroup2");
  ASSERT_LEFT(9000);
}

int main(void) {
#define ON_A_MACHINE(test) cmocka_unit_test_setup_teardown(test, make_machine, remove_machine)
  const struct CMUnitTest tests[] = {
      ON_A_MACHINE(the_tightest_ancestor_counts_in_version_2),
      ON_A_MACHINE(the_tightest_ancestor_counts_in_version_1),
      ON_A_MACHINE(swap_counts_as_far_as_the_group_may_use_it),
      ON_A_MACHINE(a_container_mounts_a_part_of_the_tree_anywhere),
      ON_A_MACHINE(missing_and_broken_files_are_passed_over),
  };
  return cmocka_run_group_tests(tests, NULL, NULL);
}
