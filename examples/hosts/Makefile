# `make run` builds the libraries and the hosts in the current folder, and runs them.
# From another folder: make -f .../examples/hosts/Makefile run
HOSTS := $(dir $(MAKEFILE_LIST))
MGC ?= mgc
PYTHON ?= python3
FC = gfortran
CFLAGS = -std=c99 -O2 -Wall -Wextra -pedantic
CXXFLAGS = -std=c++11 -O2 -Wall -Wextra -pedantic
FFLAGS = -std=f2018 -O2 -Wall
LIBRARY = -L. -lheat -Wl,-rpath,'$$ORIGIN'

.PHONY: all run
all: time_steps_c time_steps_fortran one_step vortex

run: all
	./time_steps_c
	./time_steps_fortran
	./one_step
	./vortex 60 45
	PYTHONPATH=. $(PYTHON) $(HOSTS)scipy_cg.py

# This also writes heat.h, heat.f90 and heat.py.
libheat.so: $(HOSTS)heat_step.exa
	"$(MGC)" build $< -o $@ --fortran --python

time_steps_c: $(HOSTS)time_steps.c libheat.so
	$(CC) $(CFLAGS) -I. $< $(LIBRARY) -lm -o $@

time_steps_fortran: $(HOSTS)time_steps.f90 libheat.so
	$(FC) $(FFLAGS) heat.f90 $< $(LIBRARY) -o $@

one_step: $(HOSTS)one_step.cpp libheat.so
	$(CXX) $(CXXFLAGS) -I. $< $(LIBRARY) -o $@

# One library serves every size.
libprojection.so: $(HOSTS)projection.exa
	"$(MGC)" build $< -o $@ --cells any --solve Project

vortex: $(HOSTS)vortex.c libprojection.so
	$(CC) $(CFLAGS) -I. $< -L. -lprojection -Wl,-rpath,'$$ORIGIN' -lm -o $@
