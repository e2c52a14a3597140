// node-opcua's server, under the same commands as serve_asyncua.py.
const fs = require("fs");
const path = require("path");
const readline = require("readline");
const ua = require("node-opcua");

let server, space, namespace, root, counting, drive;
const types = new Map();

async function start(options) {
  const store = (name) =>
    new ua.OPCUACertificateManager({
      rootFolder: path.join(options.folder, name),
      automaticallyAcceptUnknownCertificate: false,
    });
  server = new ua.OPCUAServer({
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    port: options.port,
    registerServerMethod: ua.RegisterServerMethod.HIDDEN,
    serverInfo: { applicationUri: options.application },
    certificateFile: path.join(options.folder, "server.pem"),
    privateKeyFile: path.join(options.folder, "server.key.pem"),
    serverCertificateManager: store("pki"),
    userCertificateManager: store("pki"),
    securityPolicies: ["None", "Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"].map(
      (name) => ua.SecurityPolicy[name],
    ),
    userManager: {
      isValidUser: (user, password) => user === options.user && password === options.password,
    },
    maxConnectionsPerEndpoint: 100,
    serverCapabilities: {
      maxSessions: 100,
      minSupportedSampleRate: 10,
      maxMonitoredItemsPerSubscription: options.subscription_limit,
      operationLimits: {
        maxMonitoredItemsPerCall: options.call_limit,
        maxNodesPerRead: options.call_limit,
        maxNodesPerBrowse: options.call_limit,
      },
    },
  });
  await server.initialize();
  space = server.engine.addressSpace;
  for (const uri of options.namespaces) namespace = space.registerNamespace(uri);
  root = namespace.addFolder(space.rootFolder.objects, { browseName: "Plant" });
  await server.start();
  return namespace.index;
}

const find = (name) => space.findNode(new ua.NodeId(ua.NodeIdType.STRING, name, namespace.index));

const commands = {
  add(name, value, type, unit, states, index) {
    types.set(name, type);
    const home = space.getNamespace(index);
    // Here the states belong to the data type; on the other two servers, to the variable.
    const enumeration = states.map(([code, text]) => ({ value: code, displayName: text }));
    const node = home.addVariable({
      organizedBy: root,
      nodeId: new ua.NodeId(ua.NodeIdType.STRING, name, index),
      browseName: new ua.QualifiedName({ name, namespaceIndex: index }),
      dataType: states.length
        ? home.addEnumerationType({ browseName: `${name}Type`, enumeration })
        : type,
      minimumSamplingInterval: 0,
    });
    node.setValueFromSource({ dataType: type, value });
    if (unit) {
      home.addVariable({
        propertyOf: node,
        browseName: new ua.QualifiedName({ name: "EngineeringUnits", namespaceIndex: 0 }),
        dataType: "EUInformation",
        value: { dataType: "ExtensionObject", value: ua.makeEUInformation("", unit, unit) },
      });
    }
  },
  async add_drive(name, speed) {
    const define = (browseName, partialDefinition) =>
      namespace.createDataType({ browseName, isAbstract: false, subtypeOf: "Structure", partialDefinition });
    if (!drive) {
      const structure = (browseName, fields) => {
        const type = define(browseName, fields.map((one) => ({ valueRank: -1, ...one })));
        namespace.addObject({
          browseName: { name: "Default Binary", namespaceIndex: 0 },
          typeDefinition: "DataTypeEncodingType",
          references: [{ referenceType: "HasEncoding", isForward: false, nodeId: type.nodeId }],
        });
        return type;
      };
      const builtIn = (type) => space.findDataType(type).nodeId;
      const mode = namespace.addEnumerationType({ browseName: "DriveMode", enumeration: ["Off", "Auto"] });
      const motor = structure("Motor", [{ name: "Speed", dataType: builtIn("Float") }]);
      drive = structure("Drive", [
        { name: "Name", dataType: builtIn("String") },
        { name: "Running", dataType: builtIn("Boolean") },
        { name: "Mode", dataType: mode.nodeId },
        { name: "Motor", dataType: motor.nodeId },
        { name: "Zones", dataType: builtIn("Double"), valueRank: 1 },
      ]);
      space.$$extraDataTypeManager = undefined; // it was made before these types were
      await ua.ensureDatatypeExtracted(space);
    }
    const fields = { name: "M1", running: true, mode: 1, motor: { speed }, zones: [20, speed] };
    const node =
      find(name) ??
      namespace.addVariable({
        organizedBy: root,
        nodeId: `s=${name}`,
        browseName: name,
        dataType: drive.nodeId,
        minimumSamplingInterval: 0,
      });
    node.setValueFromSource({ dataType: "ExtensionObject", value: space.constructExtensionObject(drive, fields) });
  },
  record(name) {
    space.installHistoricalDataNode(find(name), { maxOnlineValues: 10000 });
  },
  set(name, value, at, status) {
    // This server stamps every value, so "no timestamp" becomes the present.
    const stamp = typeof at === "number" ? new Date(Math.round(at * 1000)) : new Date();
    find(name).setValueFromSource({ dataType: types.get(name), value }, ua.StatusCodes[status], stamp);
  },
  count(names, period) {
    clearInterval(counting);
    let step = Math.floor(Date.now() / 1000 / period) + 1;
    counting = setInterval(() => {
      for (; step * period * 1000 <= Date.now(); step++) {
        for (const name of names) commands.set(name, step, step * period, "Good");
      }
    }, 5);
  },
  async trust(file) {
    await server.serverCertificateManager.trustCertificate(fs.readFileSync(file));
  },
  delete(name) {
    space.deleteNode(find(name));
  },
  drop_subscriptions() {
    for (const session of Object.values(server.engine._sessions)) {
      for (const subscription of session.publishEngine.subscriptions) {
        session.deleteSubscription(subscription.id);
      }
    }
  },
};

(async () => {
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const message = JSON.parse(line);
    const answer = await (server ? commands[message[0]](...message.slice(1)) : start(message));
    console.log("answer", JSON.stringify(answer ?? null));
  }
  process.exit(0);
})().catch((error) => {
  console.error(error);
  process.exit(1);
});
