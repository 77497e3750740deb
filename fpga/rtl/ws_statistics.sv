// Totals since the last clearing: those of `struct counts` over all cores, and then the engine's
// own. Most are summed from the notices, so the host can check that it has had them all.
module ws_statistics (
    input logic clk_i,
    input logic clear_i,

    input logic running_i,
    input logic starved_i,
    input logic warm_i,
    input ws_pkg::verdict_e verdict_i,
    input logic [4:0] spin_i,
    input logic notice_valid_i,
    input logic [ws_pkg::BEAT_BITS-1:0] notice_i,

    output ws_pkg::cycle_t progress_o,  // useful instructions
    input logic [4:0] select_i,
    output ws_pkg::word_t total_o
);
  typedef enum logic [4:0] {
    INSTRUCTIONS,
    SPUN,
    DEPENDENCE_STALL,
    BRANCH_STALL,
    FETCH_STALL,
    LLC_STALL,
    DRAM_STALL,
    COHERENCE_STALL,
    SAVED,
    LOADS,
    STORES,
    L1D_MISSES,
    L1I_MISSES,
    LLC_MISSES,
    COLD_MISSES,
    INVALIDATIONS,
    BRANCHES,
    MISPREDICTIONS,
    CLOCKS,
    STARVED_CLOCKS,
    PASSES,
    REFUTATIONS,
    WARM_REFERENCES
  } total_e;
  localparam int TOTALS = 23;

  (* mem2reg *) logic [63:0] totals[TOTALS];
  logic [63:0] least;
  logic [3:0] kind;
  ws_pkg::pass_notice_t pass;
  ws_pkg::fill_notice_t fill;

  assign pass = notice_i;
  assign fill = notice_i;
  assign kind = pass.heading.kind;
  assign least = totals[INSTRUCTIONS] >> 4;
  assign progress_o = ws_pkg::CYCLE_BITS'(totals[INSTRUCTIONS] > totals[SPUN] + least
                                          ? totals[INSTRUCTIONS] - totals[SPUN] : least);
  assign total_o = 32'(select_i) < TOTALS ? totals[select_i] : '0;

  always_ff @(posedge clk_i) begin
    if (clear_i) begin
      for (int at = 0; at < TOTALS; at++) totals[at] <= '0;
    end else begin
      if (running_i) totals[CLOCKS] <= totals[CLOCKS] + 1;
      if (starved_i) totals[STARVED_CLOCKS] <= totals[STARVED_CLOCKS] + 1;
      if (warm_i) totals[WARM_REFERENCES] <= totals[WARM_REFERENCES] + 1;
      if (verdict_i != ws_pkg::DO_NOTHING) totals[PASSES] <= totals[PASSES] + 1;
      if (verdict_i == ws_pkg::DO_RETIRE) begin
        totals[INSTRUCTIONS] <= totals[INSTRUCTIONS] + 1;
        totals[SPUN] <= totals[SPUN] + 64'(spin_i);
      end
      if (notice_valid_i && kind < ws_pkg::NOTICE_CODE_FILL) begin
        totals[LOADS] <= totals[LOADS] + 64'(pass.loads);
        totals[STORES] <= totals[STORES] + 64'(pass.stores);
        totals[BRANCHES] <= totals[BRANCHES] + 64'(pass.branches);
        totals[MISPREDICTIONS] <= totals[MISPREDICTIONS] + 64'(pass.mispredictions);
        totals[BRANCH_STALL] <= totals[BRANCH_STALL] + 64'(pass.branch_stall);
        totals[DEPENDENCE_STALL] <= totals[DEPENDENCE_STALL] + 64'(pass.dependence);
        totals[SAVED] <= totals[SAVED] + {{24{pass.saved[39]}}, pass.saved};
        totals[REFUTATIONS] <= totals[REFUTATIONS] + 64'(kind == ws_pkg::NOTICE_REFUTED);
      end else if (notice_valid_i && kind <= ws_pkg::NOTICE_DATA_FILL) begin
        totals[LLC_MISSES] <= totals[LLC_MISSES] + 64'(fill.llc_miss);
        totals[COLD_MISSES] <= totals[COLD_MISSES] + 64'(fill.cold_miss);
        if (kind == ws_pkg::NOTICE_CODE_FILL) begin
          totals[L1I_MISSES] <= totals[L1I_MISSES] + 1;
          totals[FETCH_STALL] <=
              totals[FETCH_STALL] + fill.llc_stall + fill.dram_stall + fill.coherence_stall;
        end else begin
          totals[L1D_MISSES] <= totals[L1D_MISSES] + 64'(fill.l1_miss);
          totals[INVALIDATIONS] <= totals[INVALIDATIONS] + 64'(fill.invalidations);
          totals[LLC_STALL] <= totals[LLC_STALL] + fill.llc_stall;
          totals[DRAM_STALL] <= totals[DRAM_STALL] + fill.dram_stall;
          totals[COHERENCE_STALL] <= totals[COHERENCE_STALL] + fill.coherence_stall;
        end
      end
    end
  end

  logic unused;
  assign unused = ^{pass, fill};
endmodule
