// Against numbered rounds: the lowest free core that this round has not served goes next.
`include "bench.svh"

module tb_ws_scheduler;
  `BENCH(ws_scheduler)
  logic clear_i, enable_i, pick_o, release_i;
  logic [7:0] wanting_i, busy;
  core_t core_o, release_core_i;

  ws_scheduler #(.CORES(8)) dut (.*);

  int round, served_in[8], free, unserved, want;

  initial begin
    @(negedge clk_i);
    for (int step = 0; step < 800; step++) begin
      clear_i = step % 200 == 0;
      enable_i = chance(70);
      wanting_i = 8'(any_word());
      release_core_i = 8'(pick(8));
      release_i = busy[release_core_i[2:0]];
      {free, unserved} = '1;
      for (int at = 7; at >= 0; at--) begin
        if (wanting_i[at] && !busy[at]) free = at;
        if (free == at && served_in[at] != round) unserved = at;
      end
      want = unserved < 0 ? free : unserved;
      @(posedge clk_i);
      if (!clear_i) `CHECK(pick_o, enable_i && want >= 0)
      if (!clear_i && pick_o) begin
        `CHECK(core_o, want)
        if (unserved < 0) round++;
        served_in[want] = round;
        busy[want] = 1;
      end
      if (release_i) busy[release_core_i[2:0]] = 0;
      if (clear_i) {busy, round} = {8'b0, round + 32'd1};
      @(negedge clk_i);
    end
    finish();
  end
endmodule
