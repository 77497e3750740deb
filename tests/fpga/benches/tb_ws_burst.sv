// Bursts under random warps: each way in which one ends, and scaled time against an exact total.
`include "bench.svh"

module tb_ws_burst;
  `BENCH(ws_burst)
  localparam logic [57:0] PLAIN = 58'h1_0000_0000;

  logic clear_i, look_i, warped_o, open_o, goes_on_o, halts_i, yields_i;
  latency_t llc_latency_i = 20, span_i;
  logic [2:0] look_core_i, core_i;
  cycle_t next_i, until_o, moment;
  warp_t warp_o, warp_i, warps[8];
  logic [35:0] scaled_o;
  verdict_e verdict_i;

  ws_burst #(.CORES(8)) dut (.*);

  logic [95:0] exact[8];
  word_t given[8];
  bit goes_on;

  task automatic pass(verdict_e verdict);
    verdict_i = verdict;
    @(negedge clk_i) {look_i, look_core_i, halts_i} = {1'b1, core_i, 1'b0};
    verdict_i = DO_NOTHING;
    @(negedge clk_i) look_i = 0;
  endtask

  initial begin
    @(negedge clk_i);
    for (int step = 0; step < 120; step++) begin
      clear_i = step % 60 < 8;
      core_i = 3'(clear_i ? step : pick(8));
      {next_i, span_i} = {48'(40'(any_word())), 14'(any_word())};
      if (clear_i) {warps[core_i], exact[core_i], given[core_i]} = '0;
      warp_i = {chance(80), chance(20), 3'(pick(8)), 53'(any_word()) >> (chance(20) ? 0 : 20)};
      if (!clear_i && chance(60)) begin
        warps[core_i] = warp_i;
        pass(DO_CROSS);
      end else pass(DO_NOTHING);
      if (clear_i) continue;
      `CHECK({warped_o, open_o, warp_o}, {warps[core_i].warped, 1'b0, PLAIN})
      `CHECK(scaled_o, span_i)
      if (!warped_o) continue;
      moment = next_i + 20;
      pass(DO_OPEN_BURST);
      // To count them out would take longer than all the benches together.
      `CHECK(dut.left_q, 65_536)
      goes_on = 1;
      while (goes_on) begin
        `CHECK({open_o, goes_on_o, warp_o}, {2'b11, warps[core_i]})
        `CHECK(until_o, moment)
        exact[core_i] += 96'(span_i) * 96'(warps[core_i].scale);
        given[core_i] += 64'(scaled_o);
        `CHECK(given[core_i], exact[core_i][95:32])
        next_i += 48'(pick(8));
        {yields_i, halts_i} = {chance(8), chance(4)};
        goes_on = !yields_i && !halts_i && (next_i < moment || warps[core_i].alone);
        moment = halts_i ? 0 : moment;
        pass(DO_RETIRE);
      end
      `CHECK(open_o, moment != 0)
      if (open_o) `CHECK(goes_on_o, 0)
      pass(DO_CLOSE_BURST);
      `CHECK(open_o, 0)
    end
    finish();
  end
endmodule
