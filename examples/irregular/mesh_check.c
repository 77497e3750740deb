#include "mesh_check.h"

#include <stdlib.h>

static bool on_border(struct point a, struct point b) {
    return (a.x == b.x && a.x % MESH_SIDE == 0) || (a.y == b.y && a.y % MESH_SIDE == 0);
}

/* If every edge passes, every circumcircle is empty. */
static const char *check_edge(const struct triangle *triangle, int i) {
    struct point a = triangle->corners[i], b = triangle->corners[(i + 1) % 3];
    const struct triangle *other = triangle->neighbours[i];
    if (!other) {
        return on_border(a, b) ? NULL : "the mesh has a hole";
    }
    for (int j = 0; j < 3; j++) {
        if (other->neighbours[j] == triangle && mesh_same(other->corners[j], b) &&
            mesh_same(other->corners[(j + 1) % 3], a)) {
            /* The angles that face the edge may sum to 180 degrees at most. */
            struct point near = triangle->corners[(i + 2) % 3], far = other->corners[(j + 2) % 3];
            __int128 sine = (__int128)mesh_cross(near, a, b) * mesh_dot(far, b, a) +
                            (__int128)mesh_dot(near, a, b) * mesh_cross(far, b, a);
            return sine >= 0 ? NULL : "a circumcircle is not empty";
        }
    }
    return "two neighbours disagree";
}

static const char *check_cover(void **triangles, size_t count) {
    __int128 total = 0;
    for (size_t i = 0; i < count; i++) {
        const struct triangle *triangle = triangles[i];
        int64_t cross =
            mesh_cross(triangle->corners[0], triangle->corners[1], triangle->corners[2]);
        const char *fault = cross > 0 ? NULL : "a triangle is flat or inside out";
        for (int edge = 0; edge < 3 && !fault; edge++) {
            fault = check_edge(triangle, edge);
        }
        if (fault) {
            return fault;
        }
        total += cross;
    }
    return total == (__int128)2 * MESH_SIDE * MESH_SIDE ? NULL : "the square is not covered once";
}

static int compare_points(const void *first, const void *second) {
    const struct point *a = first, *b = second;
    return a->x != b->x ? a->x - b->x : a->y - b->y;
}

static bool has_vertices(void **triangles, size_t count, const struct point *points,
                         size_t wanted) {
    struct point *corners = pages_array(3 * count, sizeof *corners);
    for (size_t i = 0; i < 3 * count; i++) {
        corners[i] = ((const struct triangle *)triangles[i / 3])->corners[i % 3];
    }
    qsort(corners, 3 * count, sizeof *corners, compare_points);
    size_t found = 0;
    while (found < wanted &&
           bsearch(&points[found], corners, 3 * count, sizeof *corners, compare_points)) {
        found++;
    }
    free(corners);
    return found == wanted;
}

const char *mesh_check(const struct bag *mesh, const struct point *points, size_t count,
                       bool may_add) {
    size_t triangle_count;
    void **triangles = bag_items(mesh, &triangle_count);
    const char *fault = check_cover(triangles, triangle_count);
    if (!fault && !has_vertices(triangles, triangle_count, points, count)) {
        fault = "a point is not a vertex";
    }
    if (!fault && !may_add && triangle_count != 2 * count + 2) {
        fault = "a vertex is not one of the points";
    }
    free(triangles);
    return fault;
}

const char *mesh_check_quality(const struct bag *mesh, int64_t most_cross) {
    size_t count;
    void **triangles = bag_items(mesh, &count);
    const char *fault = NULL;
    for (size_t i = 0; i < 3 * count && !fault; i++) {
        const struct point *corners = ((const struct triangle *)triangles[i / 3])->corners;
        struct point apex = corners[i % 3], a = corners[(i + 1) % 3], b = corners[(i + 2) % 3];
        __int128 cross = mesh_cross(apex, a, b), dot = mesh_dot(apex, a, b);
        if (dot > 0 && 3 * cross * cross < dot * dot) {
            fault = "an angle is under 30 degrees";
        } else if (cross > most_cross) {
            fault = "a triangle is too large";
        }
    }
    free(triangles);
    return fault;
}
