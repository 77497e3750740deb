// One core is looked up while another retires, against the cycle in which each register is ready.
`include "bench.svh"

module tb_ws_scoreboard;
  `BENCH(ws_scoreboard)
  logic clear_i, look_i, retire_i;
  logic [2:0] look_core_i, core_i;
  logic [23:0] sources_i;
  logic [17:0] results_i;
  wait_t wait_o, elapsed_i, pending_i;

  ws_scoreboard #(.CORES(8)) dut (.*);

  int next[8], ready[8][64], issue, moved;

  initial begin
    @(negedge clk_i);
    for (int step = 0; step < 1200; step++) begin
      clear_i = step % 400 < 8;
      core_i = look_core_i;
      look_core_i = clear_i ? core_i + 1 : core_i + 3'(1 + pick(7));
      {look_i, sources_i, results_i} = {1'b1, 42'(any_word())};
      moved = clear_i ? 1000 : chance(5) ? pick(100) : pick(5);
      elapsed_i = clear_i ? 0 : 6'(moved < 63 ? moved : 63);
      {retire_i, pending_i} = {!clear_i && moved != 0 && chance(80), 6'(pick(64))};
      next[core_i] += moved;
      for (int at = 0; at < 3; at++) begin
        if (retire_i) ready[core_i][results_i[6*at+:6]] = next[core_i] + int'(pending_i);
      end
      issue = next[look_core_i];
      for (int at = 0; at < 4; at++) begin
        if (ready[look_core_i][sources_i[6*at+:6]] > issue) begin
          issue = ready[look_core_i][sources_i[6*at+:6]];
        end
      end
      @(negedge clk_i);
      if (!clear_i) `CHECK(wait_o, issue - next[look_core_i])
    end
    finish();
  end
endmodule
