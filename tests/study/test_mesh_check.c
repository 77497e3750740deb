/* Each fault that a mesh can have is named. */
#include "examples/irregular/mesh_check.h"

#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

enum { SIDE = MESH_SIDE };

static struct bag mesh;
static struct triangle *fan[4];

/* Joins the point to the square's corners, which is Delaunay for any point inside. */
static void make_fan(struct point hub) {
    static const struct point corners[4] = {{0, 0}, {SIDE, 0}, {SIDE, SIDE}, {0, SIDE}};
    memset(&mesh, 0, sizeof mesh);
    for (int i = 0; i < 4; i++) {
        struct triangle triangle = {.corners = {corners[i], corners[(i + 1) % 4], hub}};
        fan[i] = bag_push(&mesh, &triangle, sizeof triangle);
    }
    for (int i = 0; i < 4; i++) {
        fan[i]->neighbours[1] = fan[(i + 1) % 4];
        fan[i]->neighbours[2] = fan[(i + 3) % 4];
    }
}

static const struct point middle = {SIDE / 2, SIDE / 2}, aside = {SIDE / 8, SIDE / 2};

static void vertices(void **state) {
    (void)state;
    make_fan(middle);
    assert_null(mesh_check(&mesh, &middle, 1, false));
    assert_null(mesh_check(&mesh, NULL, 0, true));
    assert_string_equal(mesh_check(&mesh, NULL, 0, false), "a vertex is not one of the points");
    assert_string_equal(mesh_check(&mesh, &aside, 1, true), "a point is not a vertex");
}

static void cover(void **state) {
    (void)state;
    make_fan(middle);
    fan[0]->neighbours[1] = fan[1]->neighbours[2] = NULL;
    assert_string_equal(mesh_check(&mesh, NULL, 0, true), "the mesh has a hole");
    make_fan(middle);
    fan[0]->neighbours[1] = fan[2];
    assert_string_equal(mesh_check(&mesh, NULL, 0, true), "two neighbours disagree");
    make_fan((struct point){0, SIDE / 2});
    assert_string_equal(mesh_check(&mesh, NULL, 0, true), "a triangle is flat or inside out");
    make_fan(middle);
    mesh_start(&mesh);
    assert_string_equal(mesh_check(&mesh, NULL, 0, true), "the square is not covered once");
}

static void circumcircle(void **state) {
    (void)state;
    make_fan(aside);
    assert_null(mesh_check(&mesh, &aside, 1, false));
    /* Flips the edge between the first two triangles, so that it is the square's diagonal. */
    struct point origin = {0, 0}, across = {SIDE, SIDE};
    *fan[0] = (struct triangle){.corners = {origin, {SIDE, 0}, across}, .neighbours[2] = fan[1]};
    *fan[1] = (struct triangle){.corners = {origin, across, aside},
                                .neighbours = {fan[0], fan[2], fan[3]}};
    fan[3]->neighbours[1] = fan[1];
    assert_string_equal(mesh_check(&mesh, &aside, 1, false), "a circumcircle is not empty");
}

static void quality(void **state) {
    (void)state;
    int64_t quarter = (int64_t)SIDE * SIDE / 2;
    make_fan(middle);
    assert_null(mesh_check_quality(&mesh, quarter));
    assert_string_equal(mesh_check_quality(&mesh, quarter - 1), "a triangle is too large");
    /* The tangent of 30 degrees is 0.5774. */
    make_fan((struct point){SIDE / 2, SIDE / 2000 * 578});
    assert_null(mesh_check_quality(&mesh, INT64_MAX));
    make_fan((struct point){SIDE / 2, SIDE / 2000 * 577});
    assert_string_equal(mesh_check_quality(&mesh, INT64_MAX), "an angle is under 30 degrees");
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(vertices), cmocka_unit_test(cover),
                                       cmocka_unit_test(circumcircle), cmocka_unit_test(quality)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
