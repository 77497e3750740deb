// Random notices and events against plain sums, in the order of the host's registers.
`include "bench.svh"

module tb_ws_statistics;
  `BENCH(ws_statistics)
  logic clear_i, running_i, starved_i, warm_i, notice_valid_i;
  verdict_e verdict_i;
  logic [4:0] spin_i, select_i;
  logic [255:0] notice_i;
  cycle_t progress_o;
  word_t total_o;

  ws_statistics dut (.*);

  typedef struct packed {
    word_t warm_references, refutations, passes, starved_clocks, clocks;
    word_t mispredictions, branches, invalidations, cold_misses, llc_misses, l1i_misses, l1d_misses;
    word_t stores, loads, saved, coherence, dram, llc, fetch, branch, dependence, spun, retired;
  } totals_t;

  totals_t sums;
  longint useful;
  logic [3:0] kind;
  // Each is a view of the notice, and not all of a notice is summed.
  /* verilator lint_off UNUSEDSIGNAL */
  pass_notice_t pass;
  fill_notice_t fill;
  /* verilator lint_on UNUSEDSIGNAL */

  initial begin
    @(negedge clk_i);
    for (int step = 0; step < 800; step++) begin
      clear_i = step % 400 == 0;
      {running_i, starved_i, warm_i, notice_valid_i} = 4'(pick(16));
      verdict_i = chance(50) ? DO_RETIRE : verdict_e'(pick(21));
      // Spinning is first rare, and then so common that only the sixteenth counts.
      spin_i = chance(step < 400 ? 3 : 50) ? 5'(pick(32)) : 0;
      {kind, select_i} = {4'(pick(12)), 5'(step)};
      notice_i = {any_word(), any_word(), any_word(), 60'(any_word()), kind};
      {pass, fill} = {2{notice_i}};

      sums.clocks += 64'(running_i);
      sums.starved_clocks += 64'(starved_i);
      sums.warm_references += 64'(warm_i);
      sums.passes += 64'(verdict_i != DO_NOTHING);
      sums.retired += 64'(verdict_i == DO_RETIRE);
      if (verdict_i == DO_RETIRE) sums.spun += 64'(spin_i);
      if (notice_valid_i && kind <= NOTICE_REFUSED) begin
        sums.loads += 64'(pass.loads);
        sums.stores += 64'(pass.stores);
        sums.branches += 64'(pass.branches);
        sums.mispredictions += 64'(pass.mispredictions);
        sums.branch += 64'(pass.branch_stall);
        sums.dependence += 64'(pass.dependence);
        sums.saved += 64'($signed(pass.saved));
        sums.refutations += 64'(kind == NOTICE_REFUTED);
      end
      if (notice_valid_i && kind inside {NOTICE_CODE_FILL, NOTICE_DATA_FILL}) begin
        sums.llc_misses += 64'(fill.llc_miss);
        sums.cold_misses += 64'(fill.cold_miss);
      end
      if (notice_valid_i && kind == NOTICE_CODE_FILL) begin
        sums.l1i_misses += 1;
        sums.fetch += fill.llc_stall + fill.dram_stall + fill.coherence_stall;
      end
      if (notice_valid_i && kind == NOTICE_DATA_FILL) begin
        sums.l1d_misses += 64'(fill.l1_miss);
        sums.invalidations += 64'(fill.invalidations);
        sums.llc += fill.llc_stall;
        sums.dram += fill.dram_stall;
        sums.coherence += fill.coherence_stall;
      end
      if (clear_i) sums = '0;
      useful = sums.retired - sums.spun;
      @(negedge clk_i) `CHECK(total_o, select_i < 23 ? sums[64*select_i+:64] : 64'b0)
      `CHECK(progress_o, useful > longint'(sums.retired / 16) ? useful : sums.retired / 16)
    end
    finish();
  end
endmodule
