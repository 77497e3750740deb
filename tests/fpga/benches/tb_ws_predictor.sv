// Random branches of two cores, against the table of predictions in docs/timing.md.
`include "bench.svh"

module tb_ws_predictor;
  `BENCH(ws_predictor)
  logic clear_i, look_i, wrong_o, learn_i;
  sweep_t sweep_i;
  logic [2:0] look_core_i, core_i;
  kind_e look_kind_i, kind_i;
  address_t look_pc_i, following_i, predicted_o;
  word_t named_i, actual_i, want;

  ws_predictor #(.CORES(8), .PREDICTOR_BITS(5)) dut (.*);

  logic [31:0][1:0] counters[2];
  word_t targets[2][256], stacks[2][16];
  logic [4:0] histories[2], index;
  logic [3:0] tops[2];
  bit core, taken;

  initial begin
    @(negedge clk_i);
    for (int step = 0; step < 1200; step++) begin
      clear_i = step % 900 == 0;
      if (clear_i) begin
        for (int row = 0; row < 512; row++) begin
          {sweep_i, core_i} = {26'(row), 3'(row)};
          {targets[sweep_i[8]][sweep_i[7:0]], stacks[sweep_i[4]][sweep_i[3:0]]} = '0;
          {counters[sweep_i[0]], histories[sweep_i[0]], tops[sweep_i[0]]} = '0;
          @(negedge clk_i);
        end
        clear_i = 0;
      end
      {core, taken} = {chance(50), chance(70)};
      {look_i, look_core_i} = {3'b100, core};
      look_kind_i = chance(40) ? OP_BRANCH : kind_e'(7 + pick(7));
      look_pc_i = {40'(any_word()), 8'(pick(8) * 37)};
      @(negedge clk_i) {look_i, core_i, learn_i} = {1'b0, look_core_i, chance(90)};
      kind_i = look_kind_i;
      following_i = look_pc_i + 2;
      named_i = 64'(48'(any_word()));
      index = look_pc_i[4:0] ^ histories[core];
      actual_i = kind_i == OP_BRANCH && !taken ? 64'(following_i) : named_i;
      case (kind_i)
        OP_BRANCH: want = counters[core][index] >= 2 ? named_i : 64'(following_i);
        OP_INDIRECT_JUMP, OP_INDIRECT_CALL: want = targets[core][look_pc_i[7:0]];
        OP_RETURN: want = stacks[core][tops[core]];
        default: want = actual_i;
      endcase
      if (kind_i != OP_BRANCH && chance(50)) actual_i = want;
      @(posedge clk_i) `CHECK({wrong_o, predicted_o}, {want != actual_i, want[47:0]})
      if (learn_i) begin
        if (kind_i == OP_BRANCH) begin
          if (taken && counters[core][index] < 3) counters[core][index] += 1;
          if (!taken && counters[core][index] > 0) counters[core][index] -= 1;
          histories[core] = {histories[core][3:0], taken};
        end
        if (kind_i inside {OP_INDIRECT_JUMP, OP_INDIRECT_CALL}) begin
          targets[core][look_pc_i[7:0]] = actual_i;
        end
        if (kind_i inside {OP_CALL, OP_INDIRECT_CALL}) begin
          tops[core] += 1;
          stacks[core][tops[core]] = 64'(following_i);
        end
        if (kind_i == OP_RETURN) tops[core] -= 1;
      end
      @(negedge clk_i) learn_i = 0;
    end
    finish();
  end
endmodule
