// Lookups and writes in every clock, against ways with timestamps, in several geometries.
`include "bench.svh"

module tb_ws_tags;
  `BENCH(ws_tags)
  logic clear_i, look_i, wanted_i, hit_o, known_o, write_i, use_i;
  sweep_t sweep_i;
  geometry_t geometry_i;
  core_t owner_i;
  logic [9:0] line_i, line_o, line;
  logic [1:0] way_o, way;
  line_t state_o, state_i;
  logic [3:0] extra_o, extra_i;

  ws_tags #(
      .OWNER_BITS(1), .LINE_WIDTH(10), .SET_BITS(2), .WAYS(4), .EXTRA_BITS(4), .FLEXIBLE(1)
  ) dut (.*);

  typedef struct packed {
    line_t state;
    logic [3:0] extra;
    logic [9:0] line;
  } way_t;

  way_t ways[8][4];
  int used[8][4], age, oldest;
  logic [2:0] set;
  bit looked, hit, known, valid;

  initial begin
    @(negedge clk_i);
    for (int step = 0; step < 2400; step++) begin
      clear_i = step % 600 < 8;
      sweep_i = 26'(step % 8);
      geometry_i = {24'(step < 600 ? 3 : step / 600 % 2), 8'(4 - step / 600)};
      look_i = !clear_i && chance(80);
      {owner_i, line_i} = {8'(pick(2)), 3'(pick(6)), 5'b0, 2'(pick(4))};
      wanted_i = !clear_i && looked && chance(90);
      write_i = wanted_i && chance(70);
      {use_i, state_i, extra_i} = {chance(80), 3'(pick(5)), 4'(pick(16))};
      @(posedge clk_i);
      {hit, known, oldest} = {2'b0, 32'd1_000_000};
      for (int at = 0; at < geometry_i.ways; at++) begin
        valid = ways[set][at].state >= LINE_SHARED;
        age = used[set][at] + (valid ? 100_000 : 0);
        if (ways[set][at].line == line && ways[set][at].state != LINE_EMPTY) known = 1;
        if (ways[set][at].line == line && valid) {hit, age} = '1;
        if (age < oldest) {oldest, way} = {age, 2'(at)};
      end
      if (wanted_i) begin
        `CHECK({hit_o, known_o, way_o}, {hit, known, way})
        `CHECK({state_o, extra_o, line_o}, ways[set][way])
      end else `CHECK({hit_o, known_o, way_o, state_o, extra_o}, 0)
      if (write_i) ways[set][way] = {state_i, extra_i, line};
      if (write_i && use_i) used[set][way] = step;
      if (clear_i) for (int at = 0; at < 4; at++) {ways[step%8][at], used[step%8][at]} = 49'(at);
      // What a lookup gave is stale after a write.
      looked = look_i || (looked && !write_i && !clear_i);
      if (look_i) {set, line} = {owner_i[0], line_i[1:0] & geometry_i.set_mask[1:0], line_i};
      @(negedge clk_i);
    end
    finish();
  end
endmodule
