// Fields as VTK's XML files, which ParaView and VisIt read.
#pragma once

#include "runtime/files/field_data.h"

#include <stdio.h>

// Image data (.vti) has equal cells. A rectilinear grid (.vtr) lists the nodes of each axis.
typedef enum { VTK_IMAGE, VTK_RECTILINEAR } VtkGrid;

// The fields must be on one level.
void vtk_write(FILE *stream, VtkGrid grid, const Machine *machine, const FieldChoice *fields, int count);
