// Two cores pass a word through memory, with cycles worked out from docs/timing.md; then a bad
// header. Only the ports are used, and each of them stalls at random.
`include "bench.svh"

module tb_ws_engine;
  `BENCH(ws_engine)
  `include "axil.svh"

  // The cores, three caches of 2 sets of 2 ways, and the latencies: a multiplication 3, a system
  // call 50, the L1D 2, the last level 10, another core 20 and DRAM 100.
  localparam int MACHINE[16] = '{2, 'h102, 'h102, 'h102, 3, 1, 1, 1, 1, 50, 2, 10, 2, 20, 100, 4};
  localparam int TOTALS[18] = '{5, 0, 100, 0, 120, 20, 100, 20, 0, 1, 1, 2, 2, 2, 2, 0, 0, 0};

  logic aresetn, irq, s_axis_tvalid, s_axis_tready, s_axis_tlast, m_axis_tvalid, m_axis_tready;
  logic read_valid, read_ready, answer_valid, write_valid, write_ready;
  logic [255:0] s_axis_tdata;
  address_t read_address, write_address;
  word_t answer_data, write_data;
  logic [2:0] write_size;
  // The totals stand for the other fields.
  /* verilator lint_off UNUSEDSIGNAL */
  pass_notice_t m_axis_tdata;
  /* verilator lint_on UNUSEDSIGNAL */

  ws_engine #(
      .CORES(8), .QUEUE_BITS(5), .PREDICTOR_BITS(5), .BANK_BITS(1), .L1I_SET_BITS(1), .L1I_WAYS(2),
      .L1D_SET_BITS(1), .L1D_WAYS(2), .LLC_SET_BITS(1), .LLC_WAYS(2)
  ) dut (
      .aclk(clk_i), .answer_rights(2'b11),
      .s_axil_awvalid(awvalid_i), .s_axil_awready(awready_o), .s_axil_awaddr(awaddr_i),
      .s_axil_wvalid(wvalid_i), .s_axil_wready(wready_o), .s_axil_wdata(wdata_i),
      .s_axil_wstrb(wstrb_i),
      .s_axil_bvalid(bvalid_o), .s_axil_bready(bready_i), .s_axil_bresp(bresp_o),
      .s_axil_arvalid(arvalid_i), .s_axil_arready(arready_o), .s_axil_araddr(araddr_i),
      .s_axil_rvalid(rvalid_o), .s_axil_rready(rready_i), .s_axil_rdata(rdata_o),
      .s_axil_rresp(rresp_o),
      .*
  );

  entry_t beats[$], entry;
  logic [59:0] heard[$];  // the kind, core and `next` of each instruction and each stop

  always @(posedge clk_i) begin
    {m_axis_tready, read_ready, write_ready} <= 3'($urandom);
    answer_valid <= read_valid && read_ready && read_address == 'h8000;
    if (write_valid && write_ready && {write_size, write_address} == {3'd7, 48'h8000}) begin
      answer_data <= write_data;
    end
  end

  function automatic void start(core_t core, cycle_t cycle, logic [15:0] instructions);
    beats.push_back(256'({instructions + 16'd2, 16'b0, core, PACKET_START, MAGIC}));
    beats.push_back(256'({16'b0, cycle, ROLE_START, 62'b0}));
    beats.push_back({64'h1000, 128'b0, ROLE_JUMP, 62'b0});
  endfunction

  // Adds `entry`. Register 0 is never written, and 63 never read.
  function automatic void instruction(kind_e kind, logic [5:0] result, logic [5:0] source);
    {entry.op.kind, entry.op.length, entry.op.last} = {kind, 4'd4, 1'b1};
    {entry.op.results, entry.op.sources} = {12'hfff, result, 18'b0, source};
    beats.push_back(entry);
    entry = '0;
  endfunction

  task automatic send();
    while (beats.size() != 0) begin
      {s_axis_tvalid, s_axis_tlast, s_axis_tdata} = {1'b1, beats.size() == 1, beats[0]};
      @(posedge clk_i) if (s_axis_tready) beats.delete(0);
      @(negedge clk_i) s_axis_tvalid = 0;
    end
  endtask

  task automatic run();
    logic [3:0] kind = 0;
    beats.push_back({64'b0, 64'd1000, 64'd10_000, 40'b0, PACKET_RUN, MAGIC});
    send();
    while (kind < NOTICE_AT_TIME) begin
      @(posedge clk_i);
      if (m_axis_tvalid && m_axis_tready) begin
        kind = m_axis_tdata.heading.kind;
        if (kind >= NOTICE_AT_TIME || (kind < NOTICE_CODE_FILL && m_axis_tdata.instructions != 0))
          heard.push_back({kind, m_axis_tdata.heading.core, m_axis_tdata.next});
      end
      @(negedge clk_i);
    end
  endtask

  function automatic void hear(notice_e kind, core_t core, cycle_t next);
    `CHECK(heard[0], {kind, core, next})
    heard.delete(0);
  endfunction

  initial begin
    repeat (2) @(negedge clk_i);
    aresetn = 1;
    for (int at = 0; at < 16; at++) write(9'('h80 + 4 * at), MACHINE[at]);
    write('h04, 5);
    do read('h08); while (datum != 0);
    write('h48, 0, SLVERR);
    read('h48);
    `CHECK(datum, 5)

    start(0, 0, 2);
    entry.access = '{address: 48'h8000, size: 7, owning: 1, touch: 1, write: 1, default: 0};
    {entry.access.count_store, entry.first} = {1'b1, 64'd42};
    instruction(OP_SIMPLE, 63, 0);
    instruction(OP_SYSTEM, 63, 0);
    start(1, 500, 3);
    entry.access = '{address: 48'h8000, size: 7, compare: 1, touch: 1, count_load: 1, default: 0};
    {entry.op.loads, entry.first} = {1'b1, 64'd42};
    instruction(OP_SIMPLE, 1, 0);
    instruction(OP_MULTIPLY, 2, 1);
    instruction(OP_SYSTEM, 63, 0);
    repeat (2) run();
    hear(NOTICE_PROGRESS, 0, 221);  // 110 for the code, and as much for the data
    hear(NOTICE_KERNEL, 0, 271);
    hear(NOTICE_AT_HALT, 0, 256);
    hear(NOTICE_PROGRESS, 1, 541);  // 10 for the code, and 30 for the other core's line
    hear(NOTICE_PROGRESS, 1, 544);
    hear(NOTICE_KERNEL, 1, 594);
    hear(NOTICE_AT_HALT, 1, 768);
    `CHECK(heard.size(), 0)
    for (int at = 0; at < 18; at++) begin
      read(9'('h100 + 8 * at));
      `CHECK(datum, TOTALS[at])
    end

    `CHECK(irq, 0)
    start(2, 0, 0);
    send();
    read('h08);
    `CHECK({irq, datum}, {9'h100, 8'd2, 4'b0, ERROR_HEADER, 8'b0})
    finish();
  end
endmodule
