/* What a Verilated engine exports: its pins and a clock. Each is a shared library, made by
 * build-model.sh from model.cpp. */
#ifndef FPGA_HOST_MODEL_H
#define FPGA_HOST_MODEL_H

#include <stdint.h>

/* Those of 256 bits are arrays of eight words. */
// clang-format off
#define MODEL_PINS(PIN) \
    PIN(uint8_t, aresetn) PIN(uint8_t, irq) \
    PIN(uint8_t, s_axis_tvalid) PIN(uint8_t, s_axis_tready) \
    PIN(uint32_t, s_axis_tdata) PIN(uint8_t, s_axis_tlast) \
    PIN(uint8_t, m_axis_tvalid) PIN(uint8_t, m_axis_tready) \
    PIN(uint32_t, m_axis_tdata) PIN(uint8_t, s_axil_awvalid) \
    PIN(uint8_t, s_axil_awready) PIN(uint16_t, s_axil_awaddr) \
    PIN(uint8_t, s_axil_wvalid) PIN(uint32_t, s_axil_wdata) \
    PIN(uint8_t, s_axil_wstrb) PIN(uint8_t, s_axil_bvalid) \
    PIN(uint8_t, s_axil_bready) PIN(uint8_t, s_axil_bresp) \
    PIN(uint8_t, s_axil_arvalid) PIN(uint8_t, s_axil_arready) \
    PIN(uint16_t, s_axil_araddr) PIN(uint8_t, s_axil_rvalid) \
    PIN(uint8_t, s_axil_rready) PIN(uint32_t, s_axil_rdata) \
    PIN(uint8_t, s_axil_rresp) PIN(uint8_t, read_valid) \
    PIN(uint8_t, read_ready) PIN(uint64_t, read_address) \
    PIN(uint8_t, answer_valid) PIN(uint64_t, answer_data) \
    PIN(uint8_t, answer_rights) PIN(uint8_t, write_valid) \
    PIN(uint8_t, write_ready) PIN(uint64_t, write_address) \
    PIN(uint8_t, write_size) PIN(uint64_t, write_data)
// clang-format on

#define MODEL_POINTER(type, name) type *name; // NOLINT(bugprone-macro-parentheses)

struct model {
    MODEL_PINS(MODEL_POINTER)
    void (*tick)(struct model *model);

    /* Writes the clocks from now on to a VCD file, or with a null path stops. Returns zero if the
     * file cannot be made, or the model was built without --trace. */
    int (*record)(struct model *model, const char *path, uint64_t clock);
    void (*close)(struct model *model);
};

#define MODEL_OPEN "warpsight_model_open_1"

#endif
