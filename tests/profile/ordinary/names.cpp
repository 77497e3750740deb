// Names with the punctuation that warps also use: colons, commas, slashes and equals signs.
#include "tests/profile/spin.h"

#include <mutex>
#include <thread>

namespace geometry {

std::mutex mesh_lock;

struct Mesh {
    DISTINCT void refine(int) { SPIN(30 * MS); }
    DISTINCT bool operator==(const Mesh &) const {
        SPIN(20 * MS);
        return true;
    }
    DISTINCT void operator/(int) const { SPIN(20 * MS); }
};

DISTINCT void scale(int) { SPIN(40 * MS); }
DISTINCT void scale(double) { SPIN(20 * MS); }

template <typename Key, int Width> DISTINCT void gather() { SPIN(20 * MS); }

} // namespace geometry

int main() {
    geometry::Mesh mesh;
    auto refine = [&mesh] {
        const std::lock_guard<std::mutex> guard(geometry::mesh_lock);
        mesh.refine(1);
    };
    std::thread other(refine);
    refine();
    other.join();
    CHECK(mesh == geometry::Mesh());
    mesh / 2;
    geometry::scale(2);
    geometry::scale(0.5);
    geometry::gather<long, 4>();
}
