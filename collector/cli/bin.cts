#!/usr/bin/env node
// CommonJS, because libuv sizes its thread pool on first use, and loading an ES module is a use. Calls into the
// embedded engine each hold one of its threads.
process.env.UV_THREADPOOL_SIZE ??= "16";
void import("./main.js");
