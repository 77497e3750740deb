/* A Delaunay triangulation of a square. Coordinates are integers, so every predicate is exact. */
#ifndef IRREGULAR_MESH_H
#define IRREGULAR_MESH_H

#include "bag.h"
#include "loop.h"

#include <stdint.h>

/* Small enough that the circle test fits 128 bits, also for a point two sides from the square. */
enum { MESH_BITS = 28, MESH_SIDE = 1 << MESH_BITS };

struct point {
    int32_t x, y;
};

/* Corners run anticlockwise. Edge i goes from corner i to the next. */
struct triangle {
    struct element element;
    bool queued; /* for the application */
    struct point corners[3];
    struct triangle *neighbours[3]; /* NULL at the border */
};

struct edge {
    struct point from, to;
    struct triangle *outside;
};

/* The triangles whose circumcircles hold a point, and the edges around them, in scratch memory. */
struct cavity {
    struct point point;
    struct triangle **triangles;
    struct edge *edges;
    size_t triangle_count, edge_count;
};

static inline bool mesh_same(struct point a, struct point b) { return a.x == b.x && a.y == b.y; }

/* Twice the area, which is positive if the points run anticlockwise. */
static inline int64_t mesh_cross(struct point apex, struct point a, struct point b) {
    return (int64_t)(a.x - apex.x) * (b.y - apex.y) - (int64_t)(a.y - apex.y) * (b.x - apex.x);
}

static inline int64_t mesh_dot(struct point apex, struct point a, struct point b) {
    return (int64_t)(a.x - apex.x) * (b.x - apex.x) + (int64_t)(a.y - apex.y) * (b.y - apex.y);
}

/* Distinct points strictly inside the square, in an array to free. */
struct point *mesh_scatter(size_t count);

/* Covers the square with two triangles, and returns one. */
struct triangle *mesh_start(struct bag *mesh);

/* These three are for iterations; the first two own what they look at, and so may abort. */
struct triangle *mesh_locate(struct triangle *start, struct point point);
/* The circumcircle of `first` must hold the point. */
struct cavity mesh_dig(struct triangle *first, struct point point);
/* Joins the point to the edges. The cavity's triangles are reused, and it then lists them all. */
void mesh_fill(struct bag *mesh, struct cavity *cavity);

#endif
