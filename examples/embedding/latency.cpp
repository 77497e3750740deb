// Regions named at run time, and their projected latency: what would an accelerator for the large
// requests give?
#include <chrono>
#include <cstdio>
#include <ctime>
#include <stdexcept>
#include <string>
#include <warpsight_embed.h>

using namespace std::chrono_literals;

namespace {

int must(int status) {
    if (status < 0) {
        throw std::runtime_error(warp_error_text(status));
    }
    return status;
}

class Scope {
  public:
    explicit Scope(int region) : region_(region) { warp_begin(region_); }
    ~Scope() { warp_end(region_); }
    Scope(const Scope &) = delete;
    Scope &operator=(const Scope &) = delete;

  private:
    int region_;
};

int region_for(const std::string &kind) { return must(warp_region(("serve " + kind).c_str())); }

std::chrono::nanoseconds cpu_time() {
    timespec now{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return std::chrono::seconds(now.tv_sec) + std::chrono::nanoseconds(now.tv_nsec);
}

void serve(const std::string &kind) {
    Scope scope(region_for(kind));
    for (auto end = cpu_time() + (kind == "large" ? 4ms : 1ms); cpu_time() < end;) {
    }
}

void project() {
    must(warp_start(nullptr));
    warp_effects accelerator{};
    accelerator.size = sizeof accelerator;
    accelerator.fixed_ns = 500'000;
    must(warp_set(region_for("large"), &accelerator));
    for (int request = 0; request < 40; request++) {
        serve(request % 4 ? "small" : "large");
    }
    must(warp_stop());
    for (const char *kind : {"small", "large"}) {
        warp_region_result result{};
        result.size = sizeof result;
        must(warp_read_region(region_for(kind), &result));
        std::printf("%s: %lu requests, median %.2f ms\n", kind, result.entries,
                    static_cast<double>(result.median_ns) / 1e6);
    }
}

} // namespace

int main() {
    try {
        project();
    } catch (const std::exception &error) {
        std::fprintf(stderr, "latency: %s\n", error.what());
        return 1;
    }
}
