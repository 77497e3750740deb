// Random references of several cores, against caches with timestamps that all snoop each other.
`include "bench.svh"

module tb_ws_caches;
  `BENCH(ws_caches)
  localparam int L1I = 0, L1D = 8, LLC = 16;

  logic clear_i, look_code_i, look_data_i, code_hit_o, data_known_o;
  logic touch_code_i, touch_data_i, modify_i, ready_o, idle_o, request_i;
  logic found_o, allocated_o, cold_o, dirty_o, absent_o, exclusive_o;
  sweep_t sweep_i;
  logic [8:0] cores_i = 8, demoted_o;
  geometry_t l1i_i = {24'd1, 8'd2}, l1d_i = {24'd1, 8'd2}, llc_i = {24'd1, 8'd4};
  core_t look_core_i, request_core_i;
  logic [9:0] code_line_i, data_line_i, request_line_i, line;
  line_t data_state_o, state;
  use_t request_use_i;
  logic [2:0] slot_o;

  ws_caches #(
      .CORES(8), .LINE_WIDTH(10), .L1I_SET_BITS(1), .L1I_WAYS(2), .L1D_SET_BITS(1), .L1D_WAYS(2),
      .LLC_SET_BITS(1), .LLC_WAYS(4)
  ) dut (.*);

  // By cache, set and way: 17 of 2 of 4.
  logic [9:0] lines[136];
  line_t states[136];
  logic [7:0] own, home;
  int used[136], core, others, demoted;
  bit fetches, stores, known, served, allocates;

  // The line's place, or the one that it would take.
  function automatic logic [7:0] place(int cache, logic [9:0] wanted);
    int first = 8 * cache + 4 * int'(wanted[0]);
    logic [7:0] best = 8'(first);
    for (int at = first; at < first + (cache == LLC ? 4 : 2); at++) begin
      if (has(8'(at), wanted)) return 8'(at);
      if ({states[at] >= LINE_SHARED, used[at]} < {states[best] >= LINE_SHARED, used[best]}) begin
        best = 8'(at);
      end
    end
    return best;
  endfunction

  function automatic bit has(logic [7:0] at, logic [9:0] wanted);
    return states[at] >= LINE_SHARED && lines[at] == wanted;
  endfunction

  task automatic check_request(int now);
    home = place(LLC, line);
    allocates = !has(home, line);
    `CHECK({slot_o, allocated_o}, {home[2:0], allocates})
    if (allocates) begin
      `CHECK({cold_o, dirty_o}, {states[home] == LINE_EMPTY, states[home] == LINE_MODIFIED})
    end
    {others, demoted} = '0;
    for (int copy = 8 * L1D; copy < 8 * LLC; copy++) begin
      if (allocates && has(8'(copy), lines[home])) states[copy] = LINE_EMPTY;
      if (!fetches && copy / 8 != L1D + core && has(8'(copy), line)) begin
        others++;
        if (stores || states[copy] != LINE_SHARED) demoted++;
        states[copy] = stores ? LINE_TAKEN : LINE_SHARED;
      end
    end
    if (allocates) states[home] = LINE_SHARED;
    {lines[home], used[home]} = {line, now};
    `CHECK(demoted_o, demoted)
    if (!fetches) `CHECK({absent_o, exclusive_o}, {state == LINE_EMPTY, stores || others == 0})
    state = fetches || others != 0 ? LINE_SHARED : LINE_EXCLUSIVE;
  endtask

  initial begin
    @(negedge clk_i);
    for (int step = 0; step < 800; step++) begin
      clear_i = step % 400 == 0;
      if (clear_i) begin
        for (int at = 0; at < 136; at++) {states[at], lines[at], used[at]} = 45'(at) % 4;
        sweep_i = 0;
        repeat (16) @(negedge clk_i) sweep_i++;
        clear_i = 0;
      end
      // Some go back to the same line, so that exclusive ones are modified without a request.
      if (step == 0 || chance(70)) begin
        core = chance(70) ? 5 * pick(2) : pick(8);
        line = 10'(1 + 37 * pick(chance(50) ? 4 : 20));
      end
      request_use_i = 2'(pick(3));
      {fetches, stores} = {request_use_i == USE_FETCH, request_use_i == USE_STORE};
      {look_core_i, request_core_i} = {2{8'(core)}};
      {code_line_i, data_line_i, request_line_i} = {3{line}};
      own = place((fetches ? L1I : L1D) + core, line);
      state = has(own, line) ? states[own] : LINE_EMPTY;
      known = (lines[own] == line && states[own] != LINE_EMPTY) ||
          (lines[own^1] == line && states[own^1] != LINE_EMPTY);
      {look_code_i, look_data_i} = {fetches, !fetches};
      @(negedge clk_i) {look_code_i, look_data_i} = '0;
      if (fetches) `CHECK(code_hit_o, state != LINE_EMPTY)
      else `CHECK({data_state_o, data_known_o}, {state, known})

      // Warming asks even for what it has.
      served = state >= (stores ? LINE_EXCLUSIVE : LINE_SHARED);
      request_i = !served || (!stores && chance(20));
      {touch_code_i, touch_data_i, modify_i} = request_i ? '0 : {fetches, !fetches, stores};
      `HOLDS(ready_o)
      @(negedge clk_i) {request_i, touch_code_i, touch_data_i} = '0;
      while (!idle_o) @(negedge clk_i);
      `CHECK(found_o, !served)
      if (!served) check_request(step + 4);
      own = place((fetches ? L1I : L1D) + core, line);
      {lines[own], states[own], used[own]} = {line, stores ? LINE_MODIFIED : state, step + 32'd4};
      home = place(LLC, line);
      if (stores) states[home] = LINE_MODIFIED;
    end
    finish();
  end
endmodule
