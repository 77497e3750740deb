/* Delaunay triangulation of `size` points, by inserting each into the cavity that it makes. */
#include "application.h"
#include "mesh_check.h"

static struct bag mesh;
static struct point *points;
static size_t point_count;

/* Where to start looking: grids of 1, 4, 16... cells, each with a triangle that was once there. */
static struct triangle *_Atomic *hints[MESH_BITS];
static int finest;

static struct triangle *_Atomic *hint(int level, struct point point) {
    int shift = MESH_BITS - level;
    return &hints[level][(point.y >> shift << level) + (point.x >> shift)];
}

static void insert(void *item) {
    struct point point = *(struct point *)item;
    int level = finest;
    while (!*hint(level, point)) {
        level--;
    }
    struct cavity cavity = mesh_dig(mesh_locate(*hint(level, point), point), point);
    mesh_fill(&mesh, &cavity);
    for (; level <= finest; level++) {
        atomic_store_explicit(hint(level, point), cavity.triangles[0], memory_order_release);
    }
}

static void prepare(size_t size) {
    point_count = size;
    points = mesh_scatter(size);
    for (size_t cells = 1; cells <= size; cells *= 4) {
        finest = __builtin_ctzl(cells) / 2;
        hints[finest] = pages_array(cells, sizeof(struct triangle *));
    }
    hints[0][0] = mesh_start(&mesh);
}

static void solve(void) { loop_run(insert, points, point_count, sizeof *points); }

static const char *check(void) { return mesh_check(&mesh, points, point_count, false); }

const struct application application = {200000, prepare, solve, check};
