// Packets, repairs and pops at once, against a list for each core. Each error must come up.
`include "bench.svh"

module tb_ws_ingress;
  `BENCH(ws_ingress)
  logic clear_i, open_i, push_i, read_i, pop_i, freeze_i;
  core_t sweep_i, fill_core_i, read_core_i, core_i;
  packet_e kind_i;
  pointer_t pointer_i, head_o;
  entry_t entry_i, entry_o;
  error_e error_o, error;
  logic [7:0] stocked_o, stocked, frozen, met;

  ws_ingress #(.CORES(8), .QUEUE_BITS(2)) dut (.*);

  word_t lists[8][2048], want;
  int heads[8], tails[8], left;
  logic [2:0] core, filler;
  bit repairs;

  // One core gets most of the traffic, so that its pointers wrap around.
  function automatic core_t any_core();
    return chance(85) ? 5 : 8'(pick(8));
  endfunction

  initial begin
    @(negedge clk_i);
    for (int step = 0; step < 4500; step++) begin
      {open_i, push_i, read_i, pop_i, freeze_i} = '0;
      clear_i = step < 8 || (step >= 500 && step < 508);
      sweep_i = 8'(step % 8);
      error = ERROR_NONE;
      if (clear_i) begin
        {heads[step%8], tails[step%8], left, frozen} = '0;
      end else begin
        for (int at = 0; at < 8; at++) stocked[at] = heads[at] != tails[at] && !frozen[at];
        `CHECK(stocked_o, stocked)
        {core_i, read_core_i} = {any_core(), any_core()};
        core = core_i[2:0];
        read_i = stocked[read_core_i[2:0]];
        want = lists[read_core_i[2:0]][heads[read_core_i[2:0]]];
        freeze_i = stocked[core] && chance(3);
        pop_i = stocked[core] && !freeze_i && chance(90);
        entry_i = {4{any_word()}};
        {open_i, push_i} = {left == 0, left != 0};
        if (open_i) begin
          fill_core_i = any_core();
          filler = fill_core_i[2:0];
          repairs = chance(frozen[filler] ? 80 : 5);
          kind_i = packet_e'(pick(2) + (repairs ? 2 : 0));
          pointer_i = 10'(repairs ? heads[filler] : tails[filler]);
          if (repairs && !frozen[filler]) error = ERROR_UNTIMELY;
          else if (chance(5)) error = ERROR_POINTER;
          else left = kind_i == PACKET_PATCH ? 1 : 1 + pick(8);
          if (error == ERROR_POINTER) pointer_i ^= 10'b1 << pick(10);
        end else if (!repairs && tails[filler] - heads[filler] == 4) begin
          error = ERROR_OVERRUN;
          left = 0;
        end else begin
          if (repairs && kind_i == PACKET_REPLACE) tails[filler] = heads[filler];
          lists[filler][repairs ? heads[filler] : tails[filler]] = entry_i.first;
          if (kind_i != PACKET_PATCH) tails[filler]++;
          if (repairs) frozen[filler] = 0;
          repairs = 0;
          left--;
        end
        @(posedge clk_i);
        `CHECK({error_o, head_o}, {error, 10'(heads[core])})
        met[3'(error)] = 1;
        if (pop_i) heads[core]++;
        if (freeze_i) frozen[core] = 1;
      end
      @(negedge clk_i);
      if (read_i) `HOLDS(entry_o == {4{want}})
    end
    `CHECK(met, 1 << ERROR_NONE | 1 << ERROR_POINTER | 1 << ERROR_OVERRUN | 1 << ERROR_UNTIMELY)
    `HOLDS(heads[5] > 1024)
    finish();
  end
endmodule
