-- Uses the server from the current buffer as a user would, and prints what Neovim then holds.
local line = tonumber(vim.env.HINT_LINE) - 1
local seen = {}

local function messages(at)
    return vim.tbl_map(function(item)
        return { text = item.message, from = item.col, to = item.end_col }
    end, vim.diagnostic.get(0, { lnum = at }))
end

local function wait(condition)
    assert(vim.wait(10000, condition, 10), "the server did not answer")
end

local function ask(method, params)
    params.textDocument = vim.lsp.util.make_text_document_params(0)
    local _, reply = next(vim.lsp.buf_request_sync(0, "textDocument/" .. method, params, 20000))
    return reply.result
end

local function drive()
    wait(function()
        return #messages(line) > 0
    end)
    seen.diagnostics = messages(line)

    local range = { start = { line = line, character = 0 }, ["end"] = { line = line, character = 999 } }
    local hint = ask("inlayHint", { range = range })[1]
    local text = vim.api.nvim_buf_get_lines(0, line, line + 1, true)[1]
    seen.hint = hint.label
    seen.before_hint = text:sub(1, vim.str_byteindex(text, hint.position.character, true))
    seen.hover = ask("hover", { position = range.start }).contents.value

    vim.lsp.codelens.refresh()
    wait(function()
        return #vim.lsp.codelens.get(0) > 0
    end)
    seen.lenses = vim.tbl_map(function(lens)
        return lens.range.start.line + 1
    end, vim.lsp.codelens.get(0))

    local actions = ask("codeAction", { range = range, context = { diagnostics = {} } })
    vim.lsp.buf.execute_command(actions[2].command)
    wait(function()
        return #messages(line) > #seen.diagnostics
    end)
    seen.answered = messages(line)

    vim.api.nvim_buf_set_text(0, line, #text, line, #text, { " /* ü */" })
    vim.api.nvim_buf_set_lines(0, 0, 0, true, { "/* more */" })
    wait(function()
        return #messages(line + 1) > 0 and messages(line + 1)[1].text:find("^stale")
    end)
    seen.edited = messages(line + 1)
    seen.edited_line = vim.api.nvim_buf_get_lines(0, line + 1, line + 2, true)[1]
end

local _, fault = pcall(drive)
seen.fault = fault
io.stdout:write(vim.json.encode(seen))
vim.cmd("qall!")
