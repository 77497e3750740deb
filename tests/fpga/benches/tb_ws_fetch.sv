// Random instructions of interleaved cores, against the list of lines that each should look up.
`include "bench.svh"

module tb_ws_fetch;
  `BENCH(ws_fetch)
  logic clear_i, look_i, wants_o, needs_o, final_o, jumps_i;
  logic [2:0] look_core_i, core_i;
  logic [3:0] length_i;
  address_t look_pc_o, following_o, target_i, pcs[8], last;
  logic [42:0] wanted_line_o, line_o, wrong_line_i, wrong_line[8], lookups[$];
  verdict_e verdict_i;
  logic [1:0] wrong_lines_i, wrong_lines[8];

  ws_fetch #(.CORES(8), .LINE_BITS(5)) dut (.*);

  localparam logic [42:0] NO_LINE = '1;
  logic [42:0] held[8];

  function automatic void fetch(logic [42:0] line);
    if (held[core_i] != line) lookups.push_back(line);
    held[core_i] = line;
  endfunction

  task automatic decide(verdict_e verdict);
    verdict_i = verdict;
    @(negedge clk_i) verdict_i = DO_NOTHING;
  endtask

  initial begin
    @(negedge clk_i);
    for (int step = 0; step < 400; step++) begin
      automatic bit retired = 0;
      clear_i = step % 200 < 8;
      core_i = 3'(step % 200 < 16 ? step : pick(8));
      look_core_i = core_i;
      {jumps_i, target_i} = {step % 200 < 16 || chance(25), 48'h7f00_0000_0000 + 48'(pick(128))};
      {wrong_lines_i, wrong_line_i} = {jumps_i ? 2'(pick(4)) : 2'b0, target_i[47:5] ^ 43'(pick(4))};
      length_i = 4'(1 + pick(15));
      if (clear_i || (step % 200 >= 16 && chance(5))) begin
        decide(clear_i ? DO_NOTHING : DO_START);
        held[core_i] = NO_LINE;
        if (clear_i) wrong_lines[core_i] = 0;
      end else if (step % 200 < 16) begin
        decide(DO_JUMP);
        pcs[core_i] = target_i;
      end else begin
        for (int at = 0; at < wrong_lines[core_i]; at++) fetch(wrong_line[core_i] + 43'(at));
        last = pcs[core_i] + 48'(length_i) - 1;
        if (held[core_i] != last[47:5]) fetch(pcs[core_i][47:5]);
        fetch(last[47:5]);
        while (!retired) begin
          look_i = 1;
          @(posedge clk_i) `CHECK(look_pc_o, pcs[core_i])
          if (wants_o) `HOLDS(lookups.size() != 0 && wanted_line_o == lookups[0])
          @(negedge clk_i) `CHECK({needs_o, line_o}, {wants_o, wanted_line_o})
          `CHECK(following_o, last + 48'd1)
          look_i = 0;
          if (chance(15)) decide(needs_o ? DO_AWAIT_CODE : DO_RETRY);
          else begin
            if (needs_o) lookups.delete(0);
            if (needs_o && chance(30)) decide(DO_TAKE_CODE);
            else if (!final_o) decide(DO_NEXT_LINE);
            else if (chance(15)) decide(DO_AWAIT_TURN);
            else begin
              if (chance(20)) begin
                decide(DO_REQUEST_DATA);
                `CHECK(needs_o, 0)
              end
              decide(DO_RETIRE);
              retired = 1;
            end
          end
        end
        `CHECK(lookups.size(), 0)
        pcs[core_i] = jumps_i ? target_i : last + 1;
        {wrong_lines[core_i], wrong_line[core_i]} = {wrong_lines_i, wrong_line_i};
      end
    end
    finish();
  end
endmodule
