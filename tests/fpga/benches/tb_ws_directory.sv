// One request at a time, in a random coherent state of its line and of the last level's victim.
// The bench plays the tags. Two cores share each group, and the last core is not in use.
`include "bench.svh"

module tb_ws_directory;
  `BENCH(ws_directory)
  logic clear_i, ready_o, idle_o, request_i, probe_o, deciding_o, code_hit_i, code_write_o;
  logic data_hit_i, data_write_o, llc_hit_i, llc_write_o, stores_o, exclusive_o;
  logic [8:0] cores_i = 7, demoted_o;
  core_t core_i, probe_core_o;
  logic [9:0] line_i, probe_line_o, llc_line_i, line_o;
  use_t use_i;
  line_t data_state_i, data_state_o;
  logic [3:0] llc_groups_i, llc_groups_o, groups;

  ws_directory #(.CORES(8), .LINE_WIDTH(10), .GROUPS(4)) dut (.*);

  // The line in each core's data cache, and then the victim.
  logic [15:0][2:0] states, want;
  logic [3:0] looked;
  int others, demoted, owner;
  bit served, decided;

  initial begin
    @(negedge clk_i) clear_i = 1;
    @(negedge clk_i) clear_i = 0;
    repeat (400) begin
      {core_i, use_i, line_i} = {8'(pick(7)), 2'(pick(3)), 10'(pick(8))};
      {llc_hit_i, code_hit_i} = {chance(70), chance(20)};
      llc_line_i = llc_hit_i ? line_i : ~line_i;
      {states, others, demoted, decided} = '0;
      llc_groups_i = 4'(pick(16) & pick(16));
      owner = pick(14);
      for (int at = 0; at < 7; at++) begin
        if (owner < 7 ? at == owner : chance(30)) begin
          states[llc_hit_i ? at : 8+at] = owner < 7 ? 3'(3 + pick(2)) : LINE_SHARED;
          llc_groups_i[at%4] = 1;
        end
      end

      want = states;
      served = use_i == USE_FETCH ? code_hit_i : use_i == USE_LOAD && want[core_i] != LINE_EMPTY;
      if (!served) want[15:8] = '0;
      if (!served && use_i != USE_FETCH) begin
        for (int at = 0; at < 7; at++) begin
          if (8'(at) != core_i && want[at] != LINE_EMPTY) begin
            others++;
            if (use_i == USE_STORE || want[at] != LINE_SHARED) demoted++;
            want[at] = use_i == USE_LOAD ? LINE_SHARED : line_i == 0 ? LINE_EMPTY : LINE_TAKEN;
          end
        end
        if (use_i == USE_STORE) want[core_i] = LINE_MODIFIED;
        else want[core_i] = others == 0 ? LINE_EXCLUSIVE : LINE_SHARED;
      end
      groups = llc_hit_i && (use_i == USE_FETCH || want[core_i] == LINE_SHARED) ? llc_groups_i : 0;
      if (use_i != USE_FETCH) groups[core_i%4] = 1;

      `CHECK({idle_o, ready_o}, 2'b11)
      {request_i, looked} = {1'b1, 4'(core_i)};
      while (!decided) begin
        @(negedge clk_i) request_i = 0;
        {data_hit_i, data_state_i} = {states[looked] >= LINE_SHARED, states[looked]};
        @(posedge clk_i);
        decided = ready_o;
        `CHECK({code_write_o, llc_write_o}, {decided && use_i == USE_FETCH, decided && !served})
        if (decided) `CHECK({deciding_o, idle_o, probe_o}, 3'b100)
        if (llc_write_o) begin
          `CHECK({line_o, stores_o, llc_groups_o}, {line_i, use_i == USE_STORE, groups})
          `CHECK({exclusive_o, demoted_o}, {use_i == USE_STORE || others == 0, 9'(demoted)})
        end
        if (data_write_o) states[looked] = data_state_o;
        if (probe_o) begin
          `HOLDS(probe_core_o < 7 && (probe_line_o == line_i || probe_line_o == llc_line_i))
          looked = {probe_line_o != line_i, probe_core_o[2:0]};
        end
      end
      `CHECK(states, want)
      @(negedge clk_i);
    end
    finish();
  end
endmodule
