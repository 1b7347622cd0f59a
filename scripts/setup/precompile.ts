// A step of the build.
import { precompileFramework } from "../cli/test/framework-code.js";

precompileFramework();
