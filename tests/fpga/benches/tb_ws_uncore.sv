// Random requests under each warp, against the five steps of docs/timing.md.
`include "bench.svh"

module tb_ws_uncore;
  `BENCH(ws_uncore)
  logic clear_i, holds_all_i, request_i, lost_i, found_i, allocated_i, cold_i, dirty_i, absent_i;
  logic exclusive_i, done_o;
  logic [1:0] sweep_i, line_i, slot_i;
  latency_t llc_latency_i = 11;
  delays_t delays_i = '{dram_interval: 23, dram: 70, remote: 17, bank_interval: 9};
  use_t use_i;
  cycle_t cycle_i, cycle_o, now, mark, bank_free[4], dram_free, busy[4];
  warp_t warp_i;
  logic [8:0] demoted_i;
  fill_t fill_o, want;

  ws_uncore #(.BANK_BITS(2), .SLOT_BITS(2)) dut (.*);

  function automatic cycle_t cost(latency_t cycles);
    return 48'(longint'($floor(real'(cycles) * real'(warp_i.scale) / 2.0 ** 32 + 0.5)));
  endfunction

  function automatic void serve();
    bit of_data = use_i != USE_FETCH, hits = of_data && warp_i.hit_level != 0;
    bit queues = !warp_i.alone && !hits, coherent = !of_data || !warp_i.is_private;
    now = cycle_i;
    want = '0;
    want.lost = of_data && lost_i;
    if (allocated_i) busy[slot_i] = 0;
    if (of_data && (warp_i.hit_level == 1 || (warp_i.is_private && lost_i))) return;
    want.l1_miss = !of_data || absent_i;

    if (queues) now = later(now, bank_free[line_i]);
    if (queues) bank_free[line_i] = now + cost(delays_i.bank_interval);
    now += cost(llc_latency_i);
    {want.llc_stall, mark} = {now - cycle_i, now};

    if (allocated_i && !holds_all_i && !hits) begin
      if (queues) now = later(now, dram_free);
      if (queues) dram_free = now + cost(delays_i.dram_interval * (dirty_i ? 2 : 1));
      now += cost(delays_i.dram);
      {want.llc_miss, want.cold_miss} = {1'b1, cold_i};
    end
    if (allocated_i && queues) busy[slot_i] = now;
    {want.dram_stall, mark} = {now - mark, now};

    if (coherent && queues) now = later(now, busy[slot_i]);
    if (coherent && of_data) begin
      if (demoted_i != 0) now += cost(delays_i.remote);
      if (use_i == USE_STORE) want.invalidations = demoted_i;
      if (queues && (exclusive_i || demoted_i != 0)) busy[slot_i] = now;
    end
    want.coherence_stall = now - mark;
  endfunction

  initial begin
    @(negedge clk_i);
    for (int step = 0; step < 600; step++) begin
      automatic int phase = step % 200;
      {clear_i, holds_all_i, sweep_i} = {phase < 4, step >= 400, 2'(step)};
      if (clear_i) {bank_free[sweep_i], dram_free, cycle_i} = {96'b0, 48'h1234_0000_0000};
      {line_i, slot_i, use_i} = {2'(pick(4)), 2'(phase < 8 ? step : pick(4)), 2'(pick(3))};
      {allocated_i, cold_i, dirty_i, lost_i} = {phase < 8 || chance(25), 3'(pick(8))};
      demoted_i = use_i == USE_FETCH || allocated_i ? 0 : 9'(pick(2) * pick(256));
      {absent_i, exclusive_i} = {chance(70), use_i == USE_STORE || chance(50)};
      cycle_i += 48'(pick(30));
      warp_i = 58'h1_0000_0000;
      case (pick(10))
        0, 1: warp_i.scale = 53'(34'(any_word()));
        2: warp_i.alone = 1;
        3: warp_i.is_private = 1;
        4: {warp_i.is_private, warp_i.hit_level} = {1'b1, 2'(1 + pick(2))};
        default: ;
      endcase

      // Warming finds a line with no request, and leaves a new one free.
      request_i = phase >= 8 && chance(90);
      if (request_i) begin
        serve();
        repeat (2 + pick(3)) @(negedge clk_i) request_i = 0;
        `CHECK(done_o, 0)
        found_i = 1;
        do @(negedge clk_i) found_i = 0; while (!done_o);
        `CHECK(cycle_o, now)
        `HOLDS(fill_o == want)
      end else begin
        found_i = !clear_i;
        if (found_i && allocated_i) busy[slot_i] = 0;
        @(negedge clk_i) found_i = 0;
        `CHECK(done_o, 0)
      end
    end
    finish();
  end
endmodule
