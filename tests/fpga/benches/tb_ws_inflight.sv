// Entries and stores through a slow memory: their order, their answers, and the port's rules.
`include "bench.svh"

module tb_ws_inflight;
  `BENCH(ws_inflight)
  logic clear_i, room_o, push_i, blank_i, valid_o, store_room_o, store_i;
  logic read_valid_o, read_ready_i, answer_valid_i, write_valid_o, write_ready_i;
  core_t core_i, core_o;
  entry_t entry_i, entry_o, entries[$];
  word_t truth_o, store_value_i, answer_data_i, write_data_o;
  logic [1:0] rights_o, answer_rights_i;
  logic [50:0] store_place_i;
  address_t read_address_o, write_address_o, reads[$];
  logic [2:0] write_size_o;

  ws_inflight #(.DEPTH_BITS(3)) dut (.*);

  logic [8:0] askers[$];
  logic [65:0] answers[$];
  logic [114:0] writes[$];
  int owed;
  bit asks, offered, had_room;

  initial begin
    @(negedge clk_i);
    for (int step = 0; step < 1000; step++) begin
      clear_i = step % 400 == 0;
      push_i = had_room && chance(60);
      {blank_i, core_i} = {chance(15), 8'(any_word())};
      entry_i = {any_word(), any_word(), any_word(), any_word()};
      asks = !blank_i &&
          (entry_i.access.needs_read || entry_i.access.needs_write || entry_i.access.compare);
      store_i = writes.size() < 8 && chance(step % 200 < 30 ? 90 : 15);
      {store_place_i, store_value_i} = {51'(any_word()), any_word()};
      {read_ready_i, write_ready_i} = {chance(70), chance(50)};
      answer_valid_i = owed > 0 && chance(60);
      {answer_rights_i, answer_data_i} = {2'(pick(4)), any_word()};
      @(posedge clk_i);
      if (clear_i) begin
        entries.delete();
        askers.delete();
        reads.delete();
        answers.delete();
        writes.delete();
        {owed, offered, had_room} = '0;
      end else begin
        `CHECK({room_o, store_room_o}, {entries.size() <= 6, writes.size() < 8})
        `CHECK(valid_o, entries.size() != 0 && (!askers[0][8] || answers.size() != 0))
        // A read waits for earlier writes, but one that has been offered is not withdrawn.
        `CHECK(read_valid_o, offered || (reads.size() != 0 && writes.size() == 0))
        `CHECK(write_valid_o, writes.size() != 0)
        if (valid_o) begin
          `HOLDS(entry_o == entries[0] && core_o == askers[0][7:0])
          if (askers[0][8]) begin
            `HOLDS({rights_o, truth_o} == answers[0])
            answers.delete(0);
          end
          entries.delete(0);
          askers.delete(0);
        end
        if (read_valid_o) `CHECK(read_address_o, reads[0])
        if (read_valid_o && read_ready_i) reads.delete(0);
        if (write_valid_o) `HOLDS({write_size_o, write_address_o, write_data_o} == writes[0])
        if (write_valid_o && write_ready_i) writes.delete(0);
        if (push_i) entries.push_back(entry_i);
        if (push_i) askers.push_back({asks, core_i});
        if (push_i && asks) reads.push_back(entry_i.access.address);
        if (store_i) writes.push_back({store_place_i, store_value_i});
        if (answer_valid_i) answers.push_back({answer_rights_i, answer_data_i});
        owed += int'(read_valid_o && read_ready_i) - int'(answer_valid_i);
        {offered, had_room} = {read_valid_o && !read_ready_i, room_o};
      end
      @(negedge clk_i);
    end
    finish();
  end
endmodule
