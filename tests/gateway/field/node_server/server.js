// A small PLC on node-opcua: few nodes in a request, short tokens, and a clock that is an hour behind.
// Arguments: a folder for its certificates, its port, and its variables as JSON: [[name, type, value], ...].
const RealDate = Date;
const BEHIND_MS = 3600_000;
globalThis.Date = class extends RealDate {
  constructor(...given) {
    super(...(given.length ? given : [RealDate.now() - BEHIND_MS]));
  }
  static now() {
    return RealDate.now() - BEHIND_MS;
  }
  static [Symbol.hasInstance](value) {
    return value instanceof RealDate;
  }
};

const { OPCUACertificateManager } = await import("node-opcua-certificate-manager");
const { OPCUAServer } = await import("node-opcua-server");
const { StatusCodes } = await import("node-opcua-status-code");
const { Variant } = await import("node-opcua-variant");

const [folder, port, variables] = process.argv.slice(2);
const tell = (what, value) => console.log(JSON.stringify({ what, value }));
const manager = (name) =>
  new OPCUACertificateManager({ rootFolder: `${folder}/${name}`, automaticallyAcceptUnknownCertificate: true });

const server = new OPCUAServer({
  host: "127.0.0.1",
  hostname: "127.0.0.1",
  port: Number(port),
  serverCertificateManager: manager("server"),
  userCertificateManager: manager("users"),
  defaultSecureTokenLifetime: 4000,
  serverCapabilities: { operationLimits: { maxNodesPerRead: 2, maxNodesPerWrite: 2 } },
});
await server.initialize();

const addressSpace = server.engine.addressSpace;
const namespace = addressSpace.registerNamespace("urn:blockpost:field");
for (const [name, dataType, first] of JSON.parse(variables)) {
  let held = new Variant({ dataType, value: first });
  const set = (written) => {
    held = written;
    return StatusCodes.Good;
  };
  namespace.addVariable({
    organizedBy: addressSpace.rootFolder.objects,
    nodeId: `s=${name}`,
    browseName: name,
    dataType,
    minimumSamplingInterval: 100,
    value: { get: () => held, set },
  });
}

server.on("request", (request) => {
  if (request.nodesToWrite) {
    tell("write", Object.fromEntries(request.nodesToWrite.map((w) => [w.nodeId.value, w.value.value.value])));
  }
});
await server.start();
tell("certificate", server.certificateFile);
process.stdin.on("end", () => process.exit()).resume();
