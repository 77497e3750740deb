// Each core's warp, and the bursts in which a warped core runs.
module ws_burst #(
    parameter int CORES = 64
) (
    input logic clk_i,
    input logic clear_i,
    input ws_pkg::latency_t llc_latency_i,

    input logic look_i,
    input logic [$clog2(CORES)-1:0] look_core_i,

    input logic [$clog2(CORES)-1:0] core_i,
    input ws_pkg::cycle_t next_i,
    output logic warped_o,
    output logic open_o,
    output logic goes_on_o,
    output ws_pkg::cycle_t until_o,
    output ws_pkg::warp_t warp_o,  // one that does nothing, outside a burst

    input ws_pkg::latency_t span_i,
    output logic [ws_pkg::SCALED_BITS-1:0] scaled_o,
    input ws_pkg::verdict_e verdict_i,
    input ws_pkg::warp_t warp_i,
    input logic halts_i,
    input logic yields_i  // the instruction is a pause, or ends a round of spinning
);
  localparam int PRODUCT_BITS = ws_pkg::SCALED_BITS + 32;
  localparam logic [16:0] MOST_OPS = 17'h10000;

  logic [ws_pkg::WARP_BITS-1:0] warps[CORES];
  logic [31:0] carries[CORES];
  ws_pkg::warp_t warp_q;
  logic [31:0] carry_q, carry;

  // A burst is an action, so there is never more than one.
  logic [16:0] left_q;

  assign warped_o = warp_q.warped;
  assign goes_on_o = left_q != 0 && (next_i < until_o || warp_q.alone);
  assign warp_o = open_o ? warp_q : ws_pkg::WARP_BITS'(64'h1_0000_0000);

  always_comb begin
    scaled_o = ws_pkg::SCALED_BITS'(span_i);
    carry = carry_q;
    if (open_o) begin
      {scaled_o, carry} =
          PRODUCT_BITS'(span_i) * PRODUCT_BITS'(warp_q.scale) + PRODUCT_BITS'(carry_q);
    end
  end

  always_ff @(posedge clk_i) begin
    if (look_i) begin
      warp_q  <= warps[look_core_i];
      carry_q <= carries[look_core_i];
    end
    if (clear_i || verdict_i == ws_pkg::DO_CROSS) warps[core_i] <= clear_i ? '0 : warp_i;
    if (clear_i || (open_o && verdict_i == ws_pkg::DO_RETIRE))
      carries[core_i] <= clear_i ? '0 : carry;
    if (clear_i || verdict_i == ws_pkg::DO_CLOSE_BURST || halts_i) begin
      open_o <= 1'b0;
    end else if (verdict_i == ws_pkg::DO_OPEN_BURST) begin
      open_o  <= 1'b1;
      until_o <= next_i + ws_pkg::CYCLE_BITS'(llc_latency_i);
      left_q  <= MOST_OPS;
    end else if (open_o && verdict_i == ws_pkg::DO_RETIRE) begin
      left_q <= yields_i ? '0 : left_q - 1'b1;
    end
  end
endmodule
