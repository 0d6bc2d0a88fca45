#include "support/machine.hpp"

#include <hwy/targets.h>
#include <omp.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>

#include "epifront/run.hpp"

namespace epifront {
namespace {

double measure_memory() {
  double bytes =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGE_SIZE));
  for (const char* path :
       {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    double limit = 0;
    if (std::ifstream(path) >> limit) bytes = std::min(bytes, limit);
  }
  return bytes;
}

}  // namespace

double available_memory_bytes() {
  static const double bytes = measure_memory();
  return bytes;
}

std::string instruction_set() {
  return hwy::TargetName(hwy::SupportedAndGeneratedTargets().front());
}

int thread_count() {
  return omp_in_parallel() != 0 ? 1 : omp_get_max_threads();
}

void set_thread_count(int count) {
  if (count < 1) throw InputError("the number of threads must be at least 1");
  omp_set_num_threads(count);
}

std::string version() {
  return EPIFRONT_VERSION;
}

}  // namespace epifront
