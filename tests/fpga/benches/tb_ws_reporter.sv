// Random passes, fills and stops, against notices that are filled in field by field.
`include "bench.svh"

module tb_ws_reporter;
  `BENCH(ws_reporter)
  logic clear_i, verbose_i, pop_i, count_load_i, count_store_i, watched_i, halts_i, mispredicted_i;
  logic filled_i, of_code_i, stop_i, valid_o;
  core_t core_i, stop_core_i;
  verdict_e verdict_i;
  pointer_t head_i, heads[8];
  op_t op_i;
  latency_t dependence_i, branch_stall_i;
  logic [39:0] saved_i;
  cycle_t next_i, issue_i, epoch_end_i;
  address_t predicted_i;
  fill_t fill_i;
  notice_e stop_kind_i, kind;
  logic [255:0] notice_o;

  ws_reporter #(.CORES(8)) dut (.*);

  pass_notice_t counts[8], want;
  fill_notice_t fill;
  logic [2:0] core;
  bit retires, commits, tells;

  function automatic void count();
    want = counts[core];
    want.instructions += 6'(retires);
    want.loads += 6'(commits && count_load_i);
    want.stores += 6'(commits && count_store_i);
    want.branches += 6'(retires && op_i.kind >= OP_BRANCH);
    want.mispredictions += 6'(retires && mispredicted_i);
    if (retires) want.spun += 12'(op_i.spin);
    want.branch_stall += 16'(branch_stall_i);
    want.dependence += 24'(dependence_i);
    want.saved += saved_i;
    heads[core] += 10'(pop_i);
    kind = commits && watched_i ? NOTICE_WATCHED : NOTICE_PROGRESS;
    if (halts_i) kind = NOTICE_KERNEL;
    if (verdict_i == DO_REFUSE) kind = NOTICE_REFUSED;
    if (verdict_i == DO_REFUTE) kind = NOTICE_REFUTED;
    if (verdict_i == DO_FAULT) kind = NOTICE_FAULT;
    if (verdict_i == DO_ASK) kind = NOTICE_ASTRAY;
    tells = kind != NOTICE_PROGRESS || verdict_i inside {DO_FLUSH, DO_CROSS} ||
        (retires && verbose_i) || (pop_i && (op_i.report || heads[core] % 16 == 0));
    want.heading = {heads[core], core_i, kind};
    want.next = next_i;
    want.detail = {16'b0, kind == NOTICE_ASTRAY ? predicted_i : issue_i};
    counts[core] = tells ? '0 : want;
  endfunction

  initial begin
    @(negedge clk_i);
    for (int step = 0; step < 1500; step++) begin
      {clear_i, verbose_i} = {step % 500 < 8, step >= 1300};
      core = 3'(clear_i ? step : pick(8));
      {core_i, head_i} = {8'(core), heads[core]};
      verdict_i = chance(60) ? DO_RETIRE : chance(40) ? DO_NOTHING : verdict_e'(pick(21));
      {retires, commits} = {verdict_i == DO_RETIRE, verdict_i inside {DO_PIECE, DO_RETIRE}};
      pop_i = commits || verdict_i inside {DO_START, DO_CROSS, DO_JUMP};
      halts_i = verdict_i inside {DO_REFUSE, DO_FAULT} || (retires && chance(3));
      op_i = any_word();
      {op_i.report, watched_i} = {chance(3), chance(5)};
      {count_load_i, count_store_i, mispredicted_i, of_code_i, stop_core_i} = 12'(any_word());
      {dependence_i, branch_stall_i, saved_i} = {14'(any_word()), 14'(pick(64)), 40'(any_word())};
      {next_i, issue_i, predicted_i} = 144'({any_word(), any_word(), any_word()});
      fill_i = 157'({any_word(), any_word(), any_word()});
      epoch_end_i = 48'(any_word());
      stop_kind_i = notice_e'(9 + pick(3));
      filled_i = verdict_i == DO_NOTHING && chance(40);
      stop_i = verdict_i == DO_NOTHING && !filled_i && chance(50);

      {want, fill, tells} = {512'b0, filled_i || stop_i};
      if (verdict_i != DO_NOTHING) count();
      if (stop_i) {want.next, want.heading} = {epoch_end_i, 10'b0, stop_core_i, stop_kind_i};
      if (filled_i) begin
        fill.heading = {head_i, core_i, of_code_i ? NOTICE_CODE_FILL : NOTICE_DATA_FILL};
        {fill.lost, fill.l1_miss} = {fill_i.lost, fill_i.l1_miss};
        {fill.llc_miss, fill.cold_miss} = {fill_i.llc_miss, fill_i.cold_miss};
        fill.invalidations = fill_i.invalidations;
        fill.llc_stall = 64'(fill_i.llc_stall);
        fill.dram_stall = 64'(fill_i.dram_stall);
        fill.coherence_stall = 64'(fill_i.coherence_stall);
        want = fill;
      end
      if (clear_i) {counts[core], tells} = '0;
      @(negedge clk_i) `CHECK(valid_o, tells)
      if (tells) `HOLDS(notice_o == want)
    end
    finish();
  end
endmodule
