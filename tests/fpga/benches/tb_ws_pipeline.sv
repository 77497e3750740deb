// A short program, pass by pass, with cycles worked out from docs/timing.md. The bench plays the
// caches and the barrier.
`include "bench.svh"

module tb_ws_pipeline;
  `BENCH(ws_pipeline)
  logic clear_i, verbose_i = 1, look_i, flushing_i = 0, room_i = 1, release_o, pop_o, freeze_o;
  logic overflow_o, store_o, look_code_o, look_data_o, code_hit_i, data_known_i = 0, touch_code_o;
  logic touch_data_o, modify_o, request_o, request_lost_o, filled_i, stop_i = 0, notice_valid_o;
  sweep_t sweep_i;
  latencies_t latencies_i = '{multiply: 3, l1d: 2, default: 1};
  latency_t llc_latency_i = 10;
  core_t look_core_i = 3, core_o, stop_core_i = 0;
  entry_t entry_i;
  word_t truth_i = 7, store_value_o;
  logic [1:0] rights_i = 3;
  turn_t horizon_i = {48'd1000, 8'd0};
  verdict_e verdict_o;
  parking_t parking_o;
  pointer_t head_i = 0;
  logic [4:0] spin_o;
  logic [50:0] store_place_o;
  logic [41:0] code_line_o, data_line_o, request_line_o;
  line_t data_state_i = LINE_SHARED;
  use_t request_use_o;
  cycle_t request_cycle_o, fill_done_i, epoch_end_i = 0;
  warp_t request_warp_o;
  fill_t fill_i = '0;
  notice_e stop_kind_i = NOTICE_AT_TIME;
  // The reporter's bench checks the other fields.
  /* verilator lint_off UNUSEDSIGNAL */
  pass_notice_t notice_o;
  /* verilator lint_on UNUSEDSIGNAL */

  ws_pipeline #(.CORES(8), .PREDICTOR_BITS(5)) dut (.*);

  // Register 0 is never written, and 63 never read.
  function automatic void instruction(kind_e kind, logic [5:0] result, logic [5:0] source);
    entry_i = '0;
    {entry_i.op.kind, entry_i.op.length, entry_i.op.last} = {kind, 4'd4, 1'b1};
    {entry_i.op.results, entry_i.op.sources} = {12'hfff, result, 18'b0, source};
  endfunction

  // Ends in the clock of the verdict.
  task automatic pass(verdict_e verdict);
    @(negedge clk_i) look_i = 1;
    @(negedge clk_i) look_i = 0;
    `CHECK({core_o, verdict_o}, {8'd3, verdict})
  endtask

  task automatic fill(use_t purpose, logic [41:0] line, cycle_t from, cycle_t to);
    `CHECK(release_o, 0)
    @(negedge clk_i) `CHECK({request_o, request_use_o, request_line_o}, {1'b1, purpose, line})
    `CHECK({request_lost_o, request_cycle_o}, {data_known_i, from})
    `CHECK(request_warp_o, 58'h1_0000_0000)
    @(negedge clk_i) {filled_i, fill_done_i} = {1'b1, to};
    @(negedge clk_i) filled_i = 0;
  endtask

  task automatic retired(int issue, int next, notice_e kind = NOTICE_PROGRESS);
    `CHECK({verdict_o, release_o, pop_o, freeze_o, overflow_o}, {DO_RETIRE, 4'b1100})
    @(negedge clk_i) `CHECK({notice_valid_o, notice_o.heading.kind}, {1'b1, kind})
    `CHECK(notice_o.detail, issue)
    `CHECK(notice_o.next, next)
  endtask

  initial begin
    @(negedge clk_i) clear_i = 1;
    repeat (32) @(negedge clk_i) sweep_i++;
    clear_i = 0;
    {entry_i.op.role, entry_i.access.address} = {ROLE_START, 48'd100};
    pass(DO_START);
    `CHECK({pop_o, parking_o}, {4'b1100, 48'd100})
    {entry_i.op.role, entry_i.second} = {ROLE_JUMP, 64'h1000};
    pass(DO_JUMP);

    instruction(OP_MULTIPLY, 1, 0);
    pass(DO_AWAIT_CODE);
    `CHECK({pop_o, parking_o}, {4'b0110, 48'd100})
    pass(DO_REQUEST_CODE);
    fill(USE_FETCH, 'h40, 100, 150);
    `CHECK(verdict_o, DO_TAKE_CODE)
    pass(DO_RETIRE);
    retired(150, 151);
    instruction(OP_SIMPLE, 2, 1);
    entry_i.op.spin = 9;
    pass(DO_RETIRE);
    `CHECK(spin_o, 9)
    retired(153, 154);

    // A store that misses, of a line that was lost; then a load of it, which is first refuted.
    instruction(OP_SIMPLE, 63, 2);
    entry_i.access = '{address: 48'h8008, size: 3, owning: 1, touch: 1, write: 1, default: 0};
    {entry_i.first, data_known_i} = {64'd42, 1'b1};
    pass(DO_AWAIT_DATA);
    `CHECK({store_o, parking_o}, {4'b0110, 48'd154})
    pass(DO_REQUEST_DATA);
    fill(USE_STORE, 'h200, 154, 187);
    `CHECK({store_o, touch_data_o, modify_o, store_place_o}, {3'b101, 3'd3, 48'h8008})
    `CHECK(store_value_o, 42)
    retired(154, 188);
    instruction(OP_SIMPLE, 3, 0);
    entry_i.access = '{address: 48'h8008, compare: 1, touch: 1, default: 0};
    entry_i.op.loads = 1;
    pass(DO_REFUTE);
    `CHECK({freeze_o, pop_o, touch_data_o}, 3'b100)
    entry_i.first = 7;
    pass(DO_RETIRE);
    `CHECK({store_o, touch_data_o, modify_o}, 3'b010)
    retired(188, 189, NOTICE_WATCHED);

    // Counters start at not taken.
    instruction(OP_BRANCH, 63, 3);
    {entry_i.first, entry_i.second} = {2{64'h2000}};
    pass(DO_ASK);
    @(negedge clk_i) `CHECK(notice_o.detail, 'h1014)
    entry_i.op.hinted = 1;
    pass(DO_RETIRE);
    retired(191, 196);

    instruction(OP_SIMPLE, 63, 0);
    entry_i.access = '{address: 48'h9000, probe: 1, default: 0};
    {look_i, code_hit_i, horizon_i} = {2'b11, 48'd196, 8'd3};
    @(posedge clk_i) `CHECK({look_code_o, code_line_o}, {1'b1, 42'h80})
    `CHECK({look_data_o, data_line_o}, {1'b1, 42'h240})
    @(negedge clk_i) look_i = 0;
    `CHECK({verdict_o, touch_code_o}, {DO_AWAIT_TURN, 1'b1})
    {entry_i.op.role, entry_i.access.address} = {ROLE_CROSS, NEVER - 48'd196};
    pass(DO_CROSS);
    `CHECK(overflow_o, 1)
    finish();
  end
endmodule
