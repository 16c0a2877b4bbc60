! A host that chooses the size of channel.exa, and places its nodes.
program sizes
  use, intrinsic :: iso_c_binding
  use channel_module
  implicit none
  type(c_ptr) :: solver
  type(channel_shape) :: shape
  real(c_double), parameter :: y(0:3) = [1.0_c_double, 1.5_c_double, 2.5_c_double, 4.0_c_double]
  real(c_double) :: c(5, 3), on_nodes(0:5, 0:3), x(0:5), placed(0:3), upper(3)
  integer(c_size_t) :: length

  if (channel_create_sized(solver, [7, 0]) /= CHANNEL_ERROR_BAD_VALUE) error stop 1
  if (index(channel_last_error(solver), 'cells in y') == 0) error stop 2
  if (channel_create_sized(solver, [7]) /= CHANNEL_ERROR_BAD_VALUE) error stop 3
  if (channel_create_sized(solver, [7, 3], lower=[0.0_c_double]) /= CHANNEL_ERROR_NOT_FINITE) error stop 4
  if (channel_create_sized(solver, [7_c_size_t, 3_c_size_t], upper=y(1:2)) /= CHANNEL_OK) error stop 5
  if (channel_get_grid(solver, upper=upper) /= CHANNEL_OK) error stop 6
  if (abs(upper(2) - y(2)) > 0) error stop 7
  call channel_destroy(solver)

  if (channel_create_with_nodes(solver, [5, 3], y=y) /= CHANNEL_OK) error stop 8
  if (channel_get_nodes(solver, 1, x) /= CHANNEL_OK) error stop 9
  if (channel_get_nodes(solver, 2, placed) /= CHANNEL_OK) error stop 10
  if (abs(x(5) - 2) + sum(abs(placed - y)) > 0) error stop 11
  if (channel_get_nodes(solver, 2, x) /= CHANNEL_ERROR_WRONG_LENGTH) error stop 12
  if (channel_get_field_shape(solver, 'c', shape) /= CHANNEL_OK) error stop 13
  if (any(shape%points /= [5, 3, 1]) .or. any(shape%in_cells /= [1, 1, 0]) .or. shape%length /= 15) error stop 14
  if (channel_get_vector_length(solver, length) /= CHANNEL_OK) error stop 15
  if (length /= 15) error stop 16

  ! Without a source, the solution is y itself.
  c = 0
  if (channel_set_field(solver, 'source', c) /= CHANNEL_OK) error stop 17
  if (channel_solve(solver) /= CHANNEL_OK) error stop 18
  if (channel_get_field(solver, 'c', c) /= CHANNEL_OK) error stop 19
  if (maxval(abs(c(2, :) - (y(0:2) + y(1:3)) / 2)) > 1e-8) error stop 20
  if (channel_get_field(solver, 'c', on_nodes) /= CHANNEL_ERROR_WRONG_LENGTH) error stop 21
  if (index(channel_last_error(solver), '5 x 3 cells), not 6 x 4') == 0) error stop 22
  call channel_destroy(solver)
  print *, 'checked'
end program
