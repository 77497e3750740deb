// For each register of each core, how long after the core's `next` it is ready. These are kept as
// planes, a bit of every register in each, so that one write counts all of them down.
module ws_scoreboard #(
    parameter int CORES = 64
) (
    input logic clk_i,
    input logic clear_i,

    input logic look_i,
    input logic [$clog2(CORES)-1:0] look_core_i,
    input logic [23:0] sources_i,

    input logic [$clog2(CORES)-1:0] core_i,
    output ws_pkg::wait_t wait_o,
    input ws_pkg::wait_t elapsed_i,  // by which `next` moves on, or the most if that is more
    input logic retire_i,
    input logic [17:0] results_i,
    input ws_pkg::wait_t pending_i
);
  localparam int PLANES = ws_pkg::WAIT_BITS;

  logic [64*PLANES-1:0] rows[CORES];
  logic [64*PLANES-1:0] row_q;

  always_ff @(posedge clk_i) begin : step
    logic [64*PLANES-1:0] row;
    logic [63:0] plane, taken, borrow, written, longest;
    logic [PLANES-1:0] most;

    if (elapsed_i != 0 || clear_i) begin
      borrow  = '0;
      written = '0;
      for (int at = 0; at < 3; at++) written |= 64'(retire_i) << results_i[6*at+:6];
      for (int at = 0; at < PLANES; at++) begin
        plane = row_q[64*at+:64];
        taken = {64{elapsed_i[at]}};
        row[64*at+:64] = plane ^ taken ^ borrow;
        borrow = (~plane & (taken | borrow)) | (taken & borrow);
      end
      for (int at = 0; at < PLANES; at++) begin
        plane = (row[64*at+:64] & ~borrow & ~written) | (written & {64{pending_i[at]}});
        row[64*at+:64] = clear_i ? '0 : plane;
      end
      rows[core_i] <= row;
    end

    if (look_i) begin
      row = rows[look_core_i];
      longest = '0;
      for (int at = 0; at < 4; at++) longest |= 64'b1 << sources_i[6*at+:6];
      for (int at = PLANES - 1; at >= 0; at--) begin
        most[at] = (longest & row[64*at+:64]) != 0;
        if (most[at]) longest &= row[64*at+:64];
      end
      wait_o <= most;
      row_q  <= row;
    end
  end
endmodule
