// The glue that Verilator demands: it gives C the model's pins and its clock.
#include "model.h"
#include "Vws_engine.h"

#if VM_TRACE
#include <verilated_vcd_c.h>
#endif

namespace {

// With no threads of its own, a model can be inherited by a forked process.
struct Context : VerilatedContext {
    Context() { threads(1); }
};

struct Instance : model {
    Context context;
    Vws_engine top{&context};
#if VM_TRACE
    VerilatedVcdC waveform;
    uint64_t time = 0;
#endif
};

void edge(Instance *instance, CData level) {
    instance->top.aclk = level;
    instance->top.eval_step();
#if VM_TRACE
    if (instance->waveform.isOpen()) {
        instance->waveform.dump(instance->time++);
    }
#endif
}

template <typename Pin> Pin *address_of(Pin &pin) { return &pin; }
uint32_t *address_of(VlWide<8> &pin) { return pin.data(); }

void tick(model *base) {
    edge(static_cast<Instance *>(base), 0);
    edge(static_cast<Instance *>(base), 1);
}

int record([[maybe_unused]] model *base, [[maybe_unused]] const char *path,
           [[maybe_unused]] uint64_t clock) {
#if VM_TRACE
    auto *instance = static_cast<Instance *>(base);
    if (!path) {
        instance->waveform.close();
        return 1;
    }
    instance->time = 2 * clock;
    instance->waveform.open(path);
    return instance->waveform.isOpen();
#else
    return 0;
#endif
}

} // namespace

extern "C" __attribute__((visibility("default"))) model *warpsight_model_open_1() {
    auto *instance = new Instance;
#define BIND(type, name) instance->name = address_of(instance->top.name);
    MODEL_PINS(BIND)
#if VM_TRACE
    instance->context.traceEverOn(true);
    instance->top.trace(&instance->waveform, 99);
#endif
    instance->tick = tick;
    instance->record = record;
    instance->close = [](model *base) { delete static_cast<Instance *>(base); };
    return instance;
}
