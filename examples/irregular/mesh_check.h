/* Checks of a finished mesh, by other formulas than those that built it. Each returns what is
 * wrong, or NULL. */
#ifndef IRREGULAR_MESH_CHECK_H
#define IRREGULAR_MESH_CHECK_H

#include "mesh.h"

/* That it is a Delaunay triangulation of the square with these points among its vertices, and with
 * no others but the square's unless `may_add`. */
const char *mesh_check(const struct bag *mesh, const struct point *points, size_t count,
                       bool may_add);

/* That no angle is under 30 degrees, and no triangle's mesh_cross over the limit. */
const char *mesh_check_quality(const struct bag *mesh, int64_t most_cross);

#endif
