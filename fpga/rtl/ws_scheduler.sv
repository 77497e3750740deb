// Picks the cores in rotation. Each has at most one entry in the pipeline, so that needs neither
// forwarding nor stalls.
module ws_scheduler #(
    parameter int CORES = 64
) (
    input logic clk_i,
    input logic clear_i,
    input logic enable_i,
    input logic [CORES-1:0] wanting_i,
    output logic pick_o,
    output ws_pkg::core_t core_o,
    input logic release_i,
    input ws_pkg::core_t release_core_i
);
  localparam int CORE_BITS = $clog2(CORES);

  logic [CORES-1:0] busy_q, served_q, free, unserved;
  logic wraps, any;

  assign free = wanting_i & ~busy_q;
  assign unserved = free & ~served_q;
  assign wraps = unserved == 0;
  assign pick_o = any && enable_i;

  ws_lowest #(.CORES(CORES)) lowest (
      .cores_i(wraps ? free : unserved),
      .any_o  (any),
      .core_o
  );

  always_ff @(posedge clk_i) begin
    if (clear_i) begin
      busy_q   <= '0;
      served_q <= '0;
    end else begin
      if (release_i) begin
        assert (busy_q[CORE_BITS'(release_core_i)]);
        busy_q[CORE_BITS'(release_core_i)] <= 1'b0;
      end
      if (pick_o) begin
        if (wraps) served_q <= '0;
        served_q[CORE_BITS'(core_o)] <= 1'b1;
        busy_q[CORE_BITS'(core_o)]   <= 1'b1;
      end
    end
  end

  logic unused;
  assign unused = ^release_core_i;
endmodule
