! Uses the parts of the Fortran module that the example host does not.
program probe
  use, intrinsic :: iso_c_binding
  use waves_module
  implicit none
  type(c_ptr) :: solver
  type(waves_stats) :: stats
  complex(c_double_complex) :: x(0:32, 2), y(0:32, 2), shift
  real(c_double) :: reals(0:32), answer
  real(c_double), allocatable :: norms(:)
  character(:), allocatable :: name
  logical :: is_complex

  if (waves_create(solver) /= WAVES_OK) error stop 1
  if (waves_get_field_info(solver, 1, name, is_complex) /= WAVES_OK) error stop 2
  if (name /= 'p' .or. .not. is_complex) error stop 3
  if (waves_get_field(solver, 'p', reals) /= WAVES_ERROR_BAD_VALUE) error stop 4
  if (waves_get_field(solver, 'p', x) /= WAVES_ERROR_WRONG_LENGTH) error stop 5
  if (index(waves_last_error(solver), '33') == 0) error stop 6
  if (waves_set_variable(solver, 'shift   ', (1.0_c_double, 2.0_c_double)) /= WAVES_OK) error stop 7
  if (waves_get_variable(solver, 'shift', shift) /= WAVES_OK) error stop 8
  if (waves_solve(solver, stats) /= WAVES_OK) error stop 9
  if (waves_get_residuals(solver, norms) /= WAVES_OK) error stop 10
  if (size(norms) /= stats%iterations + 1) error stop 11
  x = 0
  x(5, 1) = 1
  if (waves_apply_operator(solver, x, y) /= WAVES_OK) error stop 12
  if (abs(y(5, 1) - (2048 + shift)) + abs(y(5, 2) + 1) > 1e-9) error stop 13
  if (waves_call(solver, 'Walls') /= WAVES_OK) error stop 14
  if (waves_call(solver, 'Walls', [1.0_c_double], answer) /= WAVES_ERROR_WRONG_LENGTH) error stop 15
  call waves_destroy(solver)
  print *, 'checked'
end program
