// The entries in flight, and the two phases of the memory oracle's port. An entry asks for its word
// as it enters, and leaves with the answer, so that other cores' entries hide the memory's latency.
//
// Asking early is safe: an entry that goes on to commit has its line in its own first level, or has
// the machine to itself, so nobody else writes there meanwhile. No read overtakes a write.
module ws_inflight #(
    parameter int DEPTH_BITS = 5
) (
    input logic clk_i,
    input logic clear_i,

    output logic room_o,  // for an entry in the next clock
    input logic push_i,
    input logic blank_i,  // there is no entry, only a core
    input ws_pkg::core_t core_i,
    input ws_pkg::entry_t entry_i,

    output logic valid_o,
    output ws_pkg::core_t core_o,
    output ws_pkg::entry_t entry_o,
    output ws_pkg::word_t truth_o,
    output logic [1:0] rights_o,

    output logic store_room_o,
    input logic store_i,
    input logic [ws_pkg::ADDRESS_BITS+2:0] store_place_i,  // the size less one, and the address
    input ws_pkg::word_t store_value_i,

    output logic read_valid_o,
    input logic read_ready_i,
    output ws_pkg::address_t read_address_o,
    input logic answer_valid_i,
    input ws_pkg::word_t answer_data_i,
    input logic [1:0] answer_rights_i,
    output logic write_valid_o,
    input logic write_ready_i,
    output ws_pkg::address_t write_address_o,
    output logic [2:0] write_size_o,
    output ws_pkg::word_t write_data_o
);
  logic asks, asked, waiting, answered, reading, offered_q;
  logic unused_reads_room, unused_answers_room, unused_entries_room, unused_entries_valid;

  assign asks = !blank_i &&
      (entry_i.access.needs_read || entry_i.access.needs_write || entry_i.access.compare);
  assign valid_o = waiting && (answered || !asked);
  assign read_valid_o = reading && (offered_q || !write_valid_o);

  always_ff @(posedge clk_i) offered_q <= !clear_i && read_valid_o && !read_ready_i;

  ws_fifo #(.WIDTH(9), .DEPTH_BITS(DEPTH_BITS), .SPARE(2)) cores (
      .clk_i, .clear_i, .push_i,
      .data_i({asks, core_i}),
      .room_o,
      .valid_o(waiting),
      .data_o({asked, core_o}),
      .pop_i(valid_o)
  );

  ws_fifo #(.WIDTH(ws_pkg::BEAT_BITS), .DEPTH_BITS(DEPTH_BITS)) entries (
      .clk_i, .clear_i, .push_i,
      .data_i(entry_i),
      .room_o(unused_entries_room),
      .valid_o(unused_entries_valid),
      .data_o(entry_o),
      .pop_i(valid_o)
  );

  ws_fifo #(.WIDTH(ws_pkg::ADDRESS_BITS), .DEPTH_BITS(DEPTH_BITS)) reads (
      .clk_i, .clear_i,
      .push_i(push_i && asks),
      .data_i(entry_i.access.address),
      .room_o(unused_reads_room),
      .valid_o(reading),
      .data_o(read_address_o),
      .pop_i(read_valid_o && read_ready_i)
  );

  ws_fifo #(.WIDTH(66), .DEPTH_BITS(DEPTH_BITS)) answers (
      .clk_i, .clear_i,
      .push_i(answer_valid_i),
      .data_i({answer_rights_i, answer_data_i}),
      .room_o(unused_answers_room),
      .valid_o(answered),
      .data_o({rights_o, truth_o}),
      .pop_i(valid_o && asked)
  );

  ws_fifo #(.WIDTH(ws_pkg::ADDRESS_BITS + 67), .DEPTH_BITS(3)) writes (
      .clk_i, .clear_i,
      .push_i(store_i),
      .data_i({store_place_i, store_value_i}),
      .room_o(store_room_o),
      .valid_o(write_valid_o),
      .data_o({write_size_o, write_address_o, write_data_o}),
      .pop_i(write_valid_o && write_ready_i)
  );
endmodule
