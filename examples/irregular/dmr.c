/* Delaunay mesh refinement. Adds circumcentres until no angle is under 30 degrees and no triangle
 * covers more than one part in `size` of the square. */
#include "application.h"
#include "mesh_check.h"
#include "worklist.h"

#include <math.h>
#include <stdlib.h>

enum { PARTS_PER_POINT = 128 };

static struct bag mesh;
static struct point *points;
static size_t point_count;
static int64_t most_cross;

static bool is_bad(const struct triangle *triangle) {
    struct point a = triangle->corners[0], b = triangle->corners[1], c = triangle->corners[2];
    int64_t cross = mesh_cross(a, b, c);
    int64_t ab = mesh_dot(a, b, b), bc = mesh_dot(b, c, c), ca = mesh_dot(c, a, a);
    /* The smallest angle lies between the two longest edges, and the sine of 30 degrees is 1/2. */
    __int128 longest =
        ab <= bc && ab <= ca ? (__int128)bc * ca : (__int128)ab * (bc > ca ? bc : ca);
    return cross > most_cross || (__int128)4 * cross * cross < longest;
}

/* One far outside the square is drawn in along a radius, and then finds the border just as well. */
static struct point circumcentre(const struct triangle *triangle) {
    struct point a = triangle->corners[0], b = triangle->corners[1], c = triangle->corners[2];
    double ab = (double)mesh_dot(a, b, b), ac = (double)mesh_dot(a, c, c);
    double divisor = 2 * (double)mesh_cross(a, b, c);
    double x = (ab * (c.y - a.y) - ac * (b.y - a.y)) / divisor;
    double y = (ac * (b.x - a.x) - ab * (c.x - a.x)) / divisor;
    double radius = sqrt(x * x + y * y);
    double scale = radius > 2.0 * MESH_SIDE ? 2.0 * MESH_SIDE / radius : 1;
    return (struct point){a.x + (int32_t)(x * scale), a.y + (int32_t)(y * scale)};
}

/* A point beyond the border, or too near it, gives way to the middle of that piece of border. */
static struct cavity respect_border(struct cavity cavity) {
    for (size_t i = 0; i < cavity.triangle_count; i++) {
        struct triangle *triangle = cavity.triangles[i];
        for (int edge = 0; edge < 3; edge++) {
            struct point a = triangle->corners[edge], b = triangle->corners[(edge + 1) % 3];
            if (!triangle->neighbours[edge] &&
                (mesh_cross(cavity.point, a, b) <= 0 || mesh_dot(cavity.point, a, b) < 0)) {
                return mesh_dig(triangle, (struct point){(a.x + b.x) / 2, (a.y + b.y) / 2});
            }
        }
    }
    return cavity;
}

static void queue_if_bad(struct triangle *triangle) {
    if (!triangle->queued && is_bad(triangle)) {
        triangle->queued = true;
        worklist_push(triangle);
    }
}

static void refine(void *item) {
    struct triangle *triangle = item;
    loop_own(&triangle->element);
    /* Another's cavity may have reshaped it since it was queued. */
    if (is_bad(triangle)) {
        struct cavity cavity = respect_border(mesh_dig(triangle, circumcentre(triangle)));
        mesh_fill(&mesh, &cavity);
        for (size_t i = 0; i < cavity.triangle_count; i++) {
            queue_if_bad(cavity.triangles[i]);
        }
    }
    triangle->queued = false;
    queue_if_bad(triangle);
}

/* On one thread, so that the input is the same for any number of threads. */
static void triangulate(void *unused) {
    (void)unused;
    struct triangle *last = mesh_start(&mesh);
    for (size_t i = 0; i < point_count; i++) {
        last = mesh_locate(last, points[i]);
        struct cavity cavity = mesh_dig(last, points[i]);
        mesh_fill(&mesh, &cavity);
    }
}

static void prepare(size_t size) {
    most_cross = (int64_t)2 * MESH_SIDE * MESH_SIDE / (int64_t)size;
    point_count = size / PARTS_PER_POINT;
    points = mesh_scatter(point_count);
    loop_alone(triangulate, NULL);
}

static void solve(void) {
    size_t count;
    void **triangles = bag_items(&mesh, &count);
    for (size_t i = 0; i < count; i++) {
        queue_if_bad(triangles[i]);
    }
    free(triangles);
    loop_run(refine, NULL, 0, 0);
}

static const char *check(void) {
    const char *fault = mesh_check(&mesh, points, point_count, true);
    return fault ? fault : mesh_check_quality(&mesh, most_cross);
}

const struct application application = {500000, prepare, solve, check};
