// Random packets under back-pressure, then one of each fault, then beats that it must swallow.
`include "bench.svh"

module tb_ws_parser;
  `BENCH(ws_parser)
  localparam int FAULTS = 18;
  localparam logic [3:0] OPEN = 8, PUSH = 4, RUN = 2, WARM = 1;

  logic clear_i, failed_i, running_i, tvalid_i, tready_o, tlast_i;
  logic open_o, push_o, run_o, warm_o, caches_ready_i, caches_idle_i;
  logic [8:0] cores_i = 6;
  logic [255:0] tdata_i;
  entry_t entry_o;
  packet_e kind_o;
  core_t core_o;
  pointer_t pointer_o;
  error_e error_o;

  ws_parser dut (.*);

  typedef struct packed {
    logic last;
    logic [3:0] effect;
    logic [25:0] heading;
    entry_t data;
  } beat_t;

  beat_t beats[64], beat;
  packet_t packet;
  error_e error;
  int length, sent, seen, faulty;

  // Faults up to 10 are of the header, the others of the first entry, and -1 is none.
  task automatic add_packet(int fault);
    logic [7:0] kind = 8'(pick(6));
    if (running_i && kind != PACKET_REPLACE && kind != PACKET_PATCH) kind = PACKET_APPEND;
    case (fault)
      4, 8: kind = PACKET_RUN;
      5, 7, 11, 12, 13, 14: kind = PACKET_APPEND;
      6: kind = PACKET_PATCH;
      9, 15, 16: kind = PACKET_WARM;
      10: kind = PACKET_START;
      17: kind = PACKET_REPLACE;
      default: ;
    endcase
    packet = {16'(2 + pick(3)), 16'(pick(1024)), 8'(pick(6)), kind, MAGIC};
    if (kind == PACKET_RUN) packet.count = 0;
    if (kind == PACKET_PATCH) packet.count = 1;
    case (fault)
      0: packet.magic ^= 16'b1 << pick(16);
      1: packet[23:16] = 6;
      2: packet.core = 6;
      3: packet.pointer = 1024;
      4, 6: packet.count++;
      5, 17: packet.count = 0;
      default: ;
    endcase
    beat.heading = {packet.kind, packet.core, packet.pointer[9:0]};
    beat.data = {any_word(), any_word(), any_word(), packet};
    beat.effect = kind == PACKET_RUN ? RUN : kind == PACKET_WARM ? 0 : OPEN;
    beat.last = fault == 7 || (kind == PACKET_RUN && chance(50));
    faulty = fault <= 10 || fault == 17 ? length : length + 1;
    beats[length] = beat;
    length++;
    for (int left = int'(packet.count); left > 0; left--) begin
      beat.data = {any_word(), any_word(), any_word(), any_word()};
      beat.data.op.kind = kind_e'(pick(14));
      beat.data.access.unused = 0;
      beat.data.access.address[5:0] = 6'(63 - pick(2) * pick(56)) - 6'(beat.data.access.size);
      if (kind == PACKET_WARM) beat.data.first[9:0] = {2'(pick(3)), 8'(pick(6))};
      beat.effect = kind == PACKET_WARM ? WARM : PUSH;
      beat.last = fault == 11 || (left == 1 && chance(50));
      case (fault)
        12: beat.data.op[45:42] = 14;
        13: beat.data.access.unused = 3'b1 << pick(3);
        14: {beat.data.access.size, beat.data.access.address} = {3'd7, 48'd57};
        15: beat.data.first[7:0] = 6;
        16: beat.data.first[9:8] = 3;
        default: ;
      endcase
      beats[length] = beat;
      length++;
    end
  endtask

  initial begin
    @(negedge clk_i);
    for (int trial = 0; trial < 3 * FAULTS; trial++) begin
      automatic int fault = trial % FAULTS;
      case (fault)
        7, 11: error = ERROR_TRUNCATED;
        8, 9, 10: error = ERROR_UNTIMELY;
        12, 13, 14, 15, 16: error = ERROR_ENTRY;
        default: error = ERROR_HEADER;
      endcase
      running_i = error == ERROR_UNTIMELY;
      {length, sent, seen} = '0;
      while (length < 12) add_packet(-1);
      add_packet(fault);
      {clear_i, failed_i, tvalid_i} = 3'b101;
      @(negedge clk_i);
      `CHECK(tready_o, 0)
      {clear_i, tvalid_i} = 0;
      while (sent < length + 4) begin
        automatic int was_sent = sent;
        beat = beats[sent%length];
        {tvalid_i, tlast_i, tdata_i} = {tvalid_i || chance(80), beat.last, beat.data};
        caches_ready_i = chance(60);
        caches_idle_i = caches_ready_i && chance(50);
        failed_i = seen > faulty;
        @(posedge clk_i);
        while (seen < faulty && beats[seen].effect == 0) seen++;
        beat = beats[seen];
        if (failed_i) `CHECK({tready_o, open_o, push_o, run_o, warm_o}, 5'b10000)
        else if (error_o != ERROR_NONE) begin
          `CHECK({seen, error_o, open_o, push_o, run_o, warm_o}, {faulty, error, 4'b0})
          seen++;
        end else if (open_o || push_o || run_o || warm_o) begin
          `CHECK({open_o, push_o, run_o, warm_o}, beat.effect)
          `CHECK({kind_o, core_o, pointer_o}, beat.heading)
          `HOLDS(seen < faulty && entry_o == beat.data)
          `HOLDS((!run_o || caches_idle_i) && (!warm_o || caches_ready_i))
          seen++;
        end
        if (tvalid_i && tready_o) sent++;
        @(negedge clk_i);
        if (sent != was_sent) tvalid_i = 0;
      end
      `HOLDS(failed_i)
    end
    finish();
  end
endmodule
