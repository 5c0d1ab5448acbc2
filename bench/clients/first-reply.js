// `node first-reply.js CLIENT URL PROMPT` prints one reply.
const [client, url, prompt] = process.argv.slice(2);
const { connect } = await import(`./${client}.js`);
const { call } = await connect(url);
console.log(await call(prompt));
