// The AXI4-Lite registers, the error status, and the sweep that clears the arrays.
module ws_control #(
    parameter int ROW_BITS = 8,  // of the largest array that a core has a part of
    parameter logic [16*32-1:0] SHAPE = '0  // the read-only registers that give the parameters
) (
    input logic clk_i,
    input logic rst_ni,

    input logic awvalid_i,
    output logic awready_o,
    input logic [8:0] awaddr_i,
    input logic wvalid_i,
    output logic wready_o,
    input logic [31:0] wdata_i,
    input logic [3:0] wstrb_i,
    output logic bvalid_o,
    input logic bready_i,
    output logic [1:0] bresp_o,
    input logic arvalid_i,
    output logic arready_o,
    input logic [8:0] araddr_i,
    output logic rvalid_o,
    input logic rready_i,
    output logic [31:0] rdata_o,
    output logic [1:0] rresp_o,

    output logic clear_o,
    output ws_pkg::sweep_t sweep_o,
    output logic holds_all_o,
    output logic verbose_o,
    output logic [8:0] cores_o,
    output ws_pkg::geometry_t l1i_o,
    output ws_pkg::geometry_t l1d_o,
    output ws_pkg::geometry_t llc_o,
    output ws_pkg::latencies_t latencies_o,
    output ws_pkg::latency_t llc_latency_o,
    output ws_pkg::delays_t delays_o,

    input logic running_i,
    input ws_pkg::error_e error_i,
    input ws_pkg::core_t error_core_i,
    output logic failed_o,
    output logic [4:0] select_o,
    input ws_pkg::word_t total_i
);
  localparam logic [31:0] IDENTITY = 32'h7773_0001;
  localparam logic [1:0] OKAY = 2'b00, SLVERR = 2'b10;
  localparam int LATENCY_BITS = ws_pkg::LATENCY_BITS;

  // By word.
  localparam logic [6:0] AT_IDENTITY = 0, AT_CONTROL = 1, AT_STATUS = 2;
  localparam logic [2:0] SHAPE_PAGE = 1, MACHINE_PAGE = 2;

  logic [6:0] write_at, read_at_q;
  logic reading_q, writes, accepted, restarts;
  logic [3:0] error_q;
  ws_pkg::core_t error_core_q;
  ws_pkg::sweep_t last_q;

  assign write_at = awaddr_i[8:2];
  assign wready_o = awready_o;
  assign arready_o = !reading_q && !rvalid_o;
  assign select_o = read_at_q[5:1];
  assign failed_o = error_q != ws_pkg::ERROR_NONE;

  always_ff @(posedge clk_i) begin : write
    logic [LATENCY_BITS-1:0] latency;

    awready_o <= rst_ni && awvalid_i && wvalid_i && !awready_o && !bvalid_o;
    if (bready_i) bvalid_o <= 1'b0;
    if (awready_o) begin
      bvalid_o <= 1'b1;
      bresp_o  <= accepted ? OKAY : SLVERR;
    end
    if (writes && write_at == AT_CONTROL) {verbose_o, holds_all_o} <= wdata_i[2:1];
    if (writes && write_at[6:4] == MACHINE_PAGE) begin
      latency = wdata_i[LATENCY_BITS-1:0];
      case (write_at[3:0])
        0: cores_o <= wdata_i[8:0];
        1: l1i_o <= wdata_i;
        2: l1d_o <= wdata_i;
        3: llc_o <= wdata_i;
        4: latencies_o.multiply <= latency;
        5: latencies_o.floating <= latency;
        6: latencies_o.divide <= latency;
        7: latencies_o.pause <= latency;
        8: latencies_o.clock <= latency;
        9: latencies_o.system <= latency;
        10: latencies_o.l1d <= latency;
        11: llc_latency_o <= latency;
        12: delays_o.bank_interval <= latency;
        13: delays_o.remote <= latency;
        14: delays_o.dram <= latency;
        default: delays_o.dram_interval <= latency;
      endcase
    end
    if (!rst_ni) begin
      bvalid_o <= 1'b0;
      cores_o  <= '0;
    end
  end

  // A machine cannot change under a run, but a clearing may end one.
  assign accepted = wstrb_i == 4'hf &&
      (write_at == AT_CONTROL || (write_at[6:4] == MACHINE_PAGE && (!running_i || failed_o)));
  assign writes = awready_o && accepted;
  assign restarts = writes && write_at == AT_CONTROL && wdata_i[0];

  always_ff @(posedge clk_i) begin
    if (rready_i) rvalid_o <= 1'b0;
    reading_q <= arvalid_i && arready_o;
    if (arready_o) read_at_q <= araddr_i[8:2];
    if (reading_q) begin
      rvalid_o <= 1'b1;
      rresp_o  <= OKAY;
      if (read_at_q[6]) rdata_o <= read_at_q[0] ? total_i[63:32] : total_i[31:0];
      else if (read_at_q[6:4] == SHAPE_PAGE) rdata_o <= SHAPE[32*read_at_q[3:0]+:32];
      else if (read_at_q == AT_IDENTITY) rdata_o <= IDENTITY;
      else if (read_at_q == AT_STATUS)
        rdata_o <= {8'b0, error_core_q, 4'b0, error_q, 6'b0, running_i, clear_o};
      else {rresp_o, rdata_o} <= {SLVERR, 32'b0};
    end
    if (!rst_ni) {reading_q, rvalid_o} <= '0;
  end

  // The sweep covers the cores and sets that are in use.
  always_ff @(posedge clk_i) begin
    if (!rst_ni || restarts) begin
      clear_o <= 1'b1;
      sweep_o <= '0;
      last_q <= 4095;
      if (rst_ni) begin
        last_q <= ws_pkg::SWEEP_BITS'({cores_o - 1'b1, {ROW_BITS{1'b1}}}) |
            ws_pkg::SWEEP_BITS'(llc_o.set_mask) | 4095;
      end
    end else if (clear_o) begin
      if (sweep_o != last_q) sweep_o <= sweep_o + 1'b1;
      else clear_o <= 1'b0;
    end
    if (clear_o) begin
      error_q <= ws_pkg::ERROR_NONE;
      error_core_q <= '0;
    end else if (!failed_o && error_i != ws_pkg::ERROR_NONE) begin
      error_q <= error_i;
      error_core_q <= error_core_i;
    end
  end

  logic unused;
  assign unused = ^{awaddr_i[1:0], araddr_i[1:0]};
endmodule
