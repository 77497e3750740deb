// Cores that park at random, against a search for who goes next or why the run ends. There are
// sixteen, because the barrier finds the earliest in groups of eight.
`include "bench.svh"

module tb_ws_barrier;
  `BENCH(ws_barrier)
  logic clear_i, start_i, run_i, running_o, flushing_o, settled_i, stop_o;
  latency_t lookahead_i;
  core_t start_core_i, core_i, stop_core_o;
  cycle_t until_i, goal_i, progress_i, epoch_end_o, cycles[16], epoch;
  logic [15:0] awake_o, awake, parked, acting, halting, unflushed;
  turn_t horizon_o, horizon;
  parking_t parking_i;
  notice_e stop_kind_o, stop;

  ws_barrier #(.CORES(16)) dut (.*);

  logic [3:0] core;
  logic [15:0] met;

  // Sets `awake`, or else `stop`; and `core`, for a halt.
  function automatic void decide();
    stop = NOTICE_PROGRESS;
    while (awake == 0 && stop == NOTICE_PROGRESS) begin
      turn_t first = {NEVER, 8'b0}, limit = {until_i < epoch ? until_i : epoch, 8'b0};
      for (int at = 0; at < 16; at++) begin
        if (parked[at] && {cycles[at], 8'(at)} < first) first = {cycles[at], 8'(at)};
      end
      core = first[3:0];
      horizon = first + 256 * 56'(lookahead_i);
      if (horizon > limit) horizon = limit;
      for (int at = 0; at < 16; at++) begin
        awake[at] = parked[at] && !acting[at] && {cycles[at], 8'(at)} < horizon;
      end
      if (awake != 0) break;
      if (horizon < limit) begin
        if (halting[core]) stop = NOTICE_AT_HALT;
        else awake[core] = 1;
      end else if (until_i >= epoch && progress_i >= goal_i) begin
        stop = halting != 0 ? NOTICE_AT_HALT : NOTICE_AT_GOAL;
        for (int at = 15; at >= 0; at--) if (halting[at]) core = 4'(at);
      end else if (until_i <= epoch || until_i <= first[55:8]) stop = NOTICE_AT_TIME;
      else epoch = (later(epoch, first[55:8]) / 256 + 1) * 256;
    end
  endfunction

  task automatic park_all(bit flushes);
    while (awake != 0) begin
      `CHECK({running_o, flushing_o, stop_o, awake_o}, {1'b1, flushes, 1'b0, awake})
      core_i = 8'(pick(16));
      while (!awake[core_i[3:0]]) core_i = 8'(pick(16));
      parking_i = {1'b1, chance(30), 1'b0, cycles[core_i[3:0]] + 48'(pick(chance(5) ? 900 : 90))};
      parking_i.halts = parking_i.acts && chance(25);
      awake[core_i[3:0]] = 0;
      if (!flushes) begin
        {parked[core_i[3:0]], acting[core_i[3:0]], halting[core_i[3:0]]} = parking_i[50:48];
        {unflushed[core_i[3:0]], cycles[core_i[3:0]]} = {1'b1, parking_i.cycle};
        progress_i++;
      end
      @(negedge clk_i);
      parking_i.valid = 0;
    end
  endtask

  initial begin
    @(negedge clk_i);
    for (int run = 0; run < 120; run++) begin
      if (run % 40 == 0) begin
        {clear_i, lookahead_i} = {1'b1, 14'(1 + pick(60))};
        {parked, halting, unflushed, epoch, until_i, horizon} = '0;
        @(negedge clk_i);
        clear_i = 0;
      end
      repeat (2) begin
        start_core_i = 8'(pick(16));
        start_i = !parked[start_core_i[3:0]];
        if (start_i) {awake[start_core_i[3:0]], cycles[start_core_i[3:0]]} = {1'b1, horizon[55:8]};
        @(negedge clk_i);
      end
      until_i = horizon[55:8] + 48'(pick(400));
      goal_i = progress_i + 48'(pick(12));
      {start_i, run_i, settled_i} = 3'b010;
      @(negedge clk_i);
      run_i = 0;
      do begin
        park_all(0);
        decide();
        while (awake_o == 0 && !flushing_o) @(negedge clk_i);
        `CHECK(horizon_o, horizon)
      end while (awake != 0);
      {awake, unflushed} = {unflushed, 16'b0};
      park_all(1);
      `CHECK({flushing_o, stop_o}, 2'b10)
      settled_i = 1;
      @(posedge clk_i);
      `CHECK({stop_o, stop_kind_o, epoch_end_o}, {1'b1, stop, epoch})
      if (stop == NOTICE_AT_HALT) begin
        `CHECK(stop_core_o, core)
        {parked[core], halting[core]} = '0;
      end
      met[stop] = 1;
      @(negedge clk_i);
      `CHECK(running_o, 0)
    end
    `CHECK(met, 7 << NOTICE_AT_TIME)
    finish();
  end
endmodule
