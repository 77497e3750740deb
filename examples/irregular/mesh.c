#include "mesh.h"

#include "application.h"
#include "scratch.h"

struct point *mesh_scatter(size_t count) {
    struct point *points = pages_array(count, sizeof *points);
    uint64_t state = 1;
    for (size_t i = 0; i < count; i++) {
        /* An odd multiplier permutes the columns, so no two points coincide. */
        points[i].x = (int32_t)((i + 1) * 165902235 % MESH_SIDE);
        points[i].y = 1 + (int32_t)application_random(&state, MESH_SIDE - 1);
    }
    return points;
}

struct triangle *mesh_start(struct bag *mesh) {
    struct triangle lower = {.corners = {{MESH_SIDE, MESH_SIDE}, {0, 0}, {MESH_SIDE, 0}}};
    struct triangle upper = {.corners = {{0, 0}, {MESH_SIDE, MESH_SIDE}, {0, MESH_SIDE}}};
    struct triangle *first = bag_push(mesh, &lower, sizeof lower);
    upper.neighbours[0] = first;
    first->neighbours[0] = bag_push(mesh, &upper, sizeof upper);
    return first;
}

/* In a Delaunay triangulation, such a walk cannot go round in circles. */
struct triangle *mesh_locate(struct triangle *start, struct point point) {
    struct triangle *here = start;
    loop_own(&here->element);
    for (int i = 0; i < 3;) {
        if (mesh_cross(point, here->corners[i], here->corners[(i + 1) % 3]) < 0) {
            here = here->neighbours[i];
            loop_own(&here->element);
            i = 0;
        } else {
            i++;
        }
    }
    return here;
}

static bool encircles(const struct triangle *triangle, struct point point) {
    struct point a = triangle->corners[0], b = triangle->corners[1], c = triangle->corners[2];
    __int128 determinant = (__int128)mesh_dot(point, a, a) * mesh_cross(point, b, c) +
                           (__int128)mesh_dot(point, b, b) * mesh_cross(point, c, a) +
                           (__int128)mesh_dot(point, c, c) * mesh_cross(point, a, b);
    return determinant > 0;
}

static bool includes(const struct cavity *cavity, const struct triangle *triangle) {
    for (size_t i = 0; i < cavity->triangle_count; i++) {
        if (cavity->triangles[i] == triangle) {
            return true;
        }
    }
    return false;
}

static void add_triangle(struct cavity *cavity, struct triangle *triangle) {
    cavity->triangles =
        scratch_extend(cavity->triangles, cavity->triangle_count, sizeof(struct triangle *));
    cavity->triangles[cavity->triangle_count++] = triangle;
}

static void look_across(struct cavity *cavity, struct edge edge) {
    if (edge.outside) {
        if (includes(cavity, edge.outside)) {
            return;
        }
        loop_own(&edge.outside->element);
        if (encircles(edge.outside, cavity->point)) {
            add_triangle(cavity, edge.outside);
            return;
        }
    } else if (mesh_cross(cavity->point, edge.from, edge.to) == 0 &&
               mesh_dot(cavity->point, edge.from, edge.to) < 0) {
        return; /* the point splits this piece of the border */
    }
    cavity->edges = scratch_extend(cavity->edges, cavity->edge_count, sizeof edge);
    cavity->edges[cavity->edge_count++] = edge;
}

struct cavity mesh_dig(struct triangle *first, struct point point) {
    struct cavity cavity = {.point = point};
    loop_own(&first->element);
    add_triangle(&cavity, first);
    for (size_t done = 0; done < cavity.triangle_count; done++) {
        const struct triangle *triangle = cavity.triangles[done];
        for (int i = 0; i < 3; i++) {
            look_across(&cavity, (struct edge){triangle->corners[i], triangle->corners[(i + 1) % 3],
                                               triangle->neighbours[i]});
        }
    }
    return cavity;
}

void mesh_fill(struct bag *mesh, struct cavity *cavity) {
    while (cavity->triangle_count < cavity->edge_count) {
        struct triangle *fresh = bag_push(mesh, &(struct triangle){0}, sizeof *fresh);
        loop_own(&fresh->element);
        add_triangle(cavity, fresh);
    }
    for (size_t i = 0; i < cavity->edge_count; i++) {
        struct edge edge = cavity->edges[i];
        struct triangle *triangle = cavity->triangles[i];
        triangle->corners[0] = edge.from;
        triangle->corners[1] = edge.to;
        triangle->corners[2] = cavity->point;
        triangle->neighbours[0] = edge.outside;
        triangle->neighbours[1] = triangle->neighbours[2] = NULL;
        for (int side = 0; edge.outside && side < 3; side++) {
            if (mesh_same(edge.outside->corners[side], edge.to)) {
                edge.outside->neighbours[side] = triangle;
            }
        }
    }
    for (size_t i = 0; i < cavity->edge_count; i++) {
        for (size_t next = 0; next < cavity->edge_count; next++) {
            if (mesh_same(cavity->edges[i].to, cavity->edges[next].from)) {
                cavity->triangles[i]->neighbours[1] = cavity->triangles[next];
                cavity->triangles[next]->neighbours[2] = cavity->triangles[i];
                break;
            }
        }
    }
}
