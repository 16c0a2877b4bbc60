! A host that uses default kinds throughout, on the plate's grid of 33 x 17 nodes.
program shapes
  use, intrinsic :: iso_c_binding
  use plate_module
  implicit none
  type(c_ptr) :: solver
  real(c_double) :: u(0:32, 0:16), turned(0:16, 0:32), flat(33 * 17), deep(33, 1, 17), wide(35, 17)
  complex(c_double_complex) :: z(33, 17), w(33, 17)
  character(:), allocatable :: name
  logical :: is_complex
  integer :: count, dimensions, status

  if (plate_create(solver) /= PLATE_OK) error stop 1
  if (plate_set_threads(solver, 1) + plate_set_max_iterations(solver, 30) /= PLATE_OK) error stop 2
  if (plate_set_threads(solver, 2_c_int64_t**32 + 1) /= PLATE_ERROR_BAD_VALUE) error stop 3
  if (plate_get_grid(solver, dimensions) /= PLATE_OK) error stop 4
  if (plate_get_field_count(solver, count) /= PLATE_OK) error stop 5
  if (plate_get_field_info(solver, count, name, is_complex) /= PLATE_OK) error stop 6
  if (dimensions /= 2 .or. name /= 'loss' .or. is_complex) error stop 7
  status = plate_solve(solver)
  if (plate_status_text(status) /= 'success') error stop 8

  wide = 0
  if (plate_get_field(solver, 'u', u) /= PLATE_OK) error stop 9
  if (plate_get_field(solver, 'u', flat) /= PLATE_OK) error stop 10
  if (plate_get_field(solver, 'u', deep) /= PLATE_OK) error stop 11
  if (plate_get_field(solver, 'u', wide(2:34, :)) /= PLATE_OK) error stop 12
  if (abs(u(32, 3) - 1) + abs(flat(33) - 1) + abs(deep(33, 1, 4) - 1) + abs(wide(34, 4) - 1) > 0) error stop 13
  if (plate_apply_operator(solver, u, flat) /= PLATE_OK) error stop 14

  turned = transpose(u)
  z = 0
  call refused(plate_set_field(solver, 'u', turned), PLATE_ERROR_WRONG_LENGTH, '33 x 17 values')
  call refused(plate_set_field(solver, 'u', z), PLATE_ERROR_BAD_VALUE, "'u' is real, but the array is complex")
  call refused(plate_set_interior(solver, 'f', turned), PLATE_ERROR_WRONG_LENGTH, 'not 17 x 33')
  call refused(plate_get_field(solver, 'sink', turned), PLATE_ERROR_WRONG_LENGTH, "'sink'")
  call refused(plate_get_field(solver, 'v', u), PLATE_ERROR_UNKNOWN_FIELD, 'the fields are u, f')
  call refused(plate_set_field(solver, 'u', u(0, 0)), PLATE_ERROR_WRONG_LENGTH, 'not 1')
  call refused(plate_set_field(solver, 'u', flat(1:0)), PLATE_ERROR_WRONG_LENGTH, 'not 0')
  call refused(plate_precondition(solver, turned, u), PLATE_ERROR_WRONG_LENGTH, "'the vector' has 33 x 17")
  call refused(plate_precondition(solver, z, w), PLATE_ERROR_BAD_VALUE, "'the vector' is real")
  call refused(plate_apply_operator(solver, u, flat(2:)), PLATE_ERROR_WRONG_LENGTH, 'not 560')
  call plate_destroy(solver)
  print *, 'checked'

contains

  subroutine refused(code, wanted, words)
    integer(c_int), intent(in) :: code, wanted
    character(*), intent(in) :: words
    if (code /= wanted .or. index(plate_last_error(solver), words) == 0) error stop words
  end subroutine

end program
