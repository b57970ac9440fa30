// A node-opcua server on loopback, steered by JSON lines. tests/support/opcua_peer.py drives it,
// and opcua_asyncua_server.py answers the same commands.
const fs = require("node:fs");
const readline = require("node:readline");
const ua = require("node-opcua");

const options = JSON.parse(process.argv[2]);
const say = (message) => process.stdout.write("@" + JSON.stringify(message) + "\n");
const nodes = new Map();
let server;
let namespace;

const moment = (seconds) => (seconds == null ? new Date() : new Date(Math.round(seconds * 1000)));

function variant(type, value) {
  const arrayType = Array.isArray(value) ? ua.VariantArrayType.Array : ua.VariantArrayType.Scalar;
  const isFloat = type === "Double" || type === "Float";
  const content = isFloat && value === "NaN" ? NaN : value;
  return new ua.Variant({ dataType: ua.DataType[type], arrayType, value: content });
}

function show(name, value, time, status) {
  const { node, type } = nodes.get(name);
  const code = ua.StatusCodes[status ?? "Good"] ?? ua.getStatusCodeFromCode(status);
  node.setValueFromSource(variant(type, value), code, moment(time));
}

function interceptWrites(name, node, type, reflectSeconds) {
  const write = node.writeValue.bind(node);
  node.writeValue = (context, data, range, done) => {
    const { value, dataType } = data.value;
    const stamped = Boolean(data.sourceTimestamp || data.serverTimestamp);
    // The stack's own checks of type and access answer whatever is not a plain, proper write.
    if (ua.DataType[dataType] !== type) return write(context, data, range, done);
    say({ write: { name, value, type, stamped } });
    if (reflectSeconds === 0) show(name, value);
    else if (reflectSeconds) setTimeout(() => show(name, value), reflectSeconds * 1000);
    return done ? done(null, ua.StatusCodes.Good) : Promise.resolve(ua.StatusCodes.Good);
  };
}

const commands = {
  add({ name, type, value, time, writable, history, reflect_seconds }) {
    const space = server.engine.addressSpace;
    const access = writable ? "CurrentRead | CurrentWrite" : "CurrentRead";
    const node = namespace.addVariable({
      organizedBy: space.rootFolder.objects,
      nodeId: `s=${name}`,
      browseName: name,
      dataType: type,
      valueRank: Array.isArray(value) ? 1 : -1,
      accessLevel: access,
      userAccessLevel: access,
      minimumSamplingInterval: 0,
    });
    nodes.set(name, { node, type });
    show(name, value, time);
    if (history) space.installHistoricalDataNode(node, { maxOnlineValues: history });
    if (writable) interceptWrites(name, node, type, reflect_seconds);
  },
  remove({ name }) {
    namespace.deleteNode(nodes.get(name).node);
  },
  async set({ changes }) {
    const seen = new Set();
    for (const [name, value, time, status] of changes) {
      // The stack queues a change on the next turn of its loop.
      if (seen.has(name)) await new Promise(setImmediate);
      seen.add(name);
      show(name, value, time, status);
    }
  },
  silence() {
    for (const session of Object.values(server.engine._sessions)) {
      for (const subscription of session.publishEngine.subscriptions) subscription._stop_timer();
    }
  },
  health({ state, level, redundancy, back_in_seconds }) {
    server.engine.setServerState(state);
    const back = back_in_seconds ? new Date(Date.now() + 1000 * back_in_seconds) : ua.getMinOPCUADate();
    for (const [name, type, value] of [
      ["ServiceLevel", "Byte", level],
      ["ServerRedundancy_RedundancySupport", "Int32", redundancy],
      ["EstimatedReturnTime", "DateTime", back],
    ]) {
      const node = server.engine.addressSpace.findNode(ua.VariableIds[`Server_${name}`]);
      node.bindVariable({ get: () => variant(type, value) }, true);
    }
  },
  quirks({ publishing_seconds = 0.005, sampling_seconds = 0 }) {
    ua.Subscription.minimumPublishingInterval = 1000 * publishing_seconds;
    for (const { node } of nodes.values()) node.minimumSamplingInterval = 1000 * sampling_seconds;
  },
  rename({ uri }) {
    namespace.namespaceUri = uri;
  },
  // A gateway that asks the device at each read or write, and gets no answer.
  dead_device({ name, seconds }) {
    const { node } = nodes.get(name);
    const failure = new ua.DataValue({ statusCode: ua.StatusCodes.BadNoCommunication });
    node.bindVariable({ refreshFunc: (done) => setTimeout(done, seconds * 1000, null, failure) }, true);
    node.asyncRefresh = (_oldest, done) => node.refreshFunc(done);
    node.writeValue = (_context, _data, _range, done) =>
      setTimeout(done, seconds * 1000, null, failure.statusCode);
  },
  // A gateway that polls a tag only once someone subscribes to it.
  asleep({ name, value }) {
    show(name, value, null, "BadWaitingForInitialData");
    nodes.get(name).wake = () => setTimeout(show, 200, name, value);
  },
  sessions() {
    return server.currentSessionCount;
  },
};

async function trustList(folder) {
  const manager = new ua.OPCUACertificateManager({
    rootFolder: folder,
    automaticallyAcceptUnknownCertificate: false,
  });
  await manager.initialize();
  return manager;
}

async function main() {
  commands.quirks({});
  const limit = options.most_nodes;
  const manager = await trustList(options.pki);
  await manager.trustCertificate(fs.readFileSync(options.client_certificate));
  if (options.user_certificate) await manager.trustCertificate(fs.readFileSync(options.user_certificate));
  server = new ua.OPCUAServer({
    port: options.port,
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    serverInfo: { applicationUri: options.application_uri },
    certificateFile: options.certificate,
    privateKeyFile: options.private_key,
    serverCertificateManager: manager,
    userCertificateManager: manager,
    securityPolicies: [ua.SecurityPolicy[options.policy.replace(/^(Aes...)(Sha256)/, "$1_$2_")]],
    securityModes: [ua.MessageSecurityMode.SignAndEncrypt],
    allowAnonymous: false,
    userManager: {
      isValidUser: (name, password) => name === options.username && password === options.password,
    },
    serverCapabilities: {
      minSupportedSampleRate: 0,
      operationLimits: { maxNodesPerRead: limit, maxMonitoredItemsPerCall: limit },
    },
  });
  await server.initialize();
  for (const uri of options.namespaces) namespace = server.engine.addressSpace.registerNamespace(uri);
  for (const node of options.nodes) commands.add(node);
  server.on("create_session", (session) =>
    session.on("new_subscription", (subscription) =>
      subscription.on("monitoredItem", (item) => nodes.get(item.node?.nodeId.value)?.wake?.()),
    ),
  );
  await server.start();
  say({ reply: "ready" });
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const { command, ...rest } = JSON.parse(line);
    say({ reply: (await commands[command](rest)) ?? null });
  }
  process.exit(0);
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
