! Steps the heat equation in time, with a new right-hand side and new boundary values in each step.
! The exact solution is exp(-2 t) sin(x + y).
program time_steps
  use, intrinsic :: iso_c_binding
  use heat_module
  implicit none

  integer, parameter :: steps = 50
  real(c_double), parameter :: dt = 0.002_c_double
  type(c_ptr) :: solver
  type(heat_stats) :: stats
  integer(c_size_t) :: nodes(3)
  real(c_double) :: upper(3)
  real(c_double), allocatable :: u(:, :), wave(:, :), guess(:, :)
  integer :: nx, ny, i, j, step, cycles

  call check(heat_create(solver))
  call check(heat_get_grid(solver, shape=nodes, upper=upper))
  call check(heat_set_variable(solver, 'dt', dt))

  nx = int(nodes(1)) - 1
  ny = int(nodes(2)) - 1
  allocate (u(0:nx, 0:ny), wave(0:nx, 0:ny), guess(0:nx, 0:ny))
  do j = 0, ny
    do i = 0, nx
      wave(i, j) = sin(upper(1) * i / nx + upper(2) * j / ny)
    end do
  end do
  u = wave

  cycles = 0
  do step = 1, steps
    call check(heat_set_field(solver, 'previous', u))
    ! The old temperature is the initial guess, with the new time's values on its boundary.
    guess = exp(-2 * step * dt) * wave
    guess(1:nx - 1, 1:ny - 1) = u(1:nx - 1, 1:ny - 1)
    call check(heat_set_field(solver, 'u', guess))
    call check(heat_solve(solver, stats))
    call check(heat_get_field(solver, 'u', u))
    cycles = cycles + stats%iterations
  end do

  print '(i0, a, i0, a, es9.3)', steps, ' steps, ', cycles, ' cycles, largest error ', &
    maxval(abs(u - exp(-2 * steps * dt) * wave))
  call heat_destroy(solver)

contains

  subroutine check(status)
    integer(c_int), intent(in) :: status
    if (status == HEAT_OK) return
    if (c_associated(solver)) error stop heat_last_error(solver)
    error stop heat_status_text(status)
  end subroutine

end program
