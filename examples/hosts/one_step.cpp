// The header from C++: a handle that frees itself, and errors as exceptions.
// Lets a hot spot spread for one time step, and prints the residual norms.
#include "heat.h"

#include <iostream>
#include <memory>
#include <stdexcept>
#include <vector>

int main() try {
  heat_solver *handle = nullptr;
  if (int status = heat_create(&handle)) throw std::runtime_error(heat_status_text(status));
  std::unique_ptr<heat_solver, decltype(&heat_destroy)> solver(handle, heat_destroy);
  auto check = [&](int status) {
    if (status != HEAT_OK) throw std::runtime_error(heat_last_error(solver.get()));
  };

  size_t shape[3];
  check(heat_get_grid(solver.get(), nullptr, shape, nullptr, nullptr));
  std::vector<double> u(shape[0] * shape[1]);
  size_t centre = u.size() / 2;
  u[centre] = 1000;
  check(heat_set_field(solver.get(), "previous", u.data(), u.size()));

  heat_stats stats;
  check(heat_solve(solver.get(), &stats));
  check(heat_get_field(solver.get(), "u", u.data(), u.size()));

  std::vector<double> norms(stats.iterations + 1);
  size_t count;
  check(heat_get_residuals(solver.get(), norms.data(), norms.size(), &count));
  for (double norm : norms) std::cout << "residual " << norm << '\n';
  std::cout << "temperature at the centre " << u[centre] << '\n';
} catch (const std::exception &error) {
  std::cerr << "error: " << error.what() << '\n';
  return 1;
}
